import { sequenceLead } from '../../core/sequence.ts';

const TIME_UNIT_MS = 1000 / 16;

/** RFC 3626 §18.3: the high nibble is a mantissa, the low one an exponent. */
export function decodeTime(byte: number): number {
  return TIME_UNIT_MS * (1 + (byte >> 4) / 16) * 2 ** (byte & 15);
}

/** Rounds up, so that information never expires before its sender refreshes it. */
export function encodeTime(ms: number): number {
  const units = Math.max(1, ms / TIME_UNIT_MS);
  const exponent = Math.floor(Math.log2(units));
  // Counting in mantissa steps lets a mantissa of 16 carry into the exponent.
  const steps = Math.min(255, exponent * 16 + Math.ceil(16 * (units / 2 ** exponent - 1)));
  return ((steps & 15) << 4) | (steps >> 4);
}

/** The nearest time that can be sent. Rounding one way would add up over the hops of a long path. */
export function roundTime(ms: number): number {
  const step = (TIME_UNIT_MS * 2 ** Math.floor(Math.log2(ms / TIME_UNIT_MS))) / 16;
  return Math.round(ms / step) * step;
}

/** No TC is overtaken by, or misses, this many. */
const MAX_ANSN_STEP = 32;

/** Whether two ANSNs of one node are too far apart to be from one run of its daemon. */
export function isRestart(ansn: number, before: number): boolean {
  return Math.abs(sequenceLead(ansn, before)) > MAX_ANSN_STEP;
}
