import type { Address } from '../address.ts';
import { ByteReader, ByteWriter } from '../bytes.ts';

const VERSION = 1;
const TYPES = { probe: 1, answer: 2, call: 3 };
const PROBE_BYTES = 4;
const STAMP_RANGE = 2 ** 16;

export type ProbeMessage = {
  /** The prober's clock in milliseconds, modulo STAMP_RANGE. The answer repeats it. */
  readonly stamp: number;
} & (
  | { readonly kind: 'probe' | 'answer' }
  /** A probe that is broadcast, and names the one who is to answer. */
  | { readonly kind: 'call'; readonly called: Address }
);

export function stampAt(nowMs: number): number {
  return Math.floor(nowMs) % STAMP_RANGE;
}

export function ageOf(stamp: number, nowMs: number): number {
  return stampAt(nowMs + STAMP_RANGE - stamp);
}

export function encodeProbe(message: ProbeMessage): Uint8Array {
  const writer = new ByteWriter(PROBE_BYTES).u8(VERSION).u8(TYPES[message.kind]).u16(message.stamp);
  return (message.kind === 'call' ? writer.u32(message.called) : writer).finish();
}

/** Undefined if it is too short, or of an unknown version or type. */
export function decodeProbe(payload: Uint8Array): ProbeMessage | undefined {
  const reader = new ByteReader(payload);
  if (payload.length < PROBE_BYTES || reader.u8() !== VERSION) return undefined;
  const type = reader.u8();
  const stamp = reader.u16();
  if (type === TYPES.probe) return { kind: 'probe', stamp };
  if (type === TYPES.answer) return { kind: 'answer', stamp };
  if (type !== TYPES.call || reader.remaining < 4) return undefined;
  return { kind: 'call', stamp, called: reader.u32() };
}
