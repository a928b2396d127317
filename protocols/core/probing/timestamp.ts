/** The time that a probe carries and its answer repeats: milliseconds, in 16 bits. */
const STAMP_RANGE = 2 ** 16;

export function stampAt(nowMs: number): number {
  return Math.floor(nowMs) % STAMP_RANGE;
}

export function ageOf(stamp: number, nowMs: number): number {
  return stampAt(nowMs + STAMP_RANGE - stamp);
}
