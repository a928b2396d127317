import { ByteReader, ByteWriter } from '../bytes.ts';

const VERSION = 1;
const TYPES = { probe: 1, answer: 2 };
const PROBE_BYTES = 4;
const STAMP_RANGE = 2 ** 16;

export interface ProbeMessage {
  readonly kind: keyof typeof TYPES;
  /** The prober's clock in milliseconds, modulo STAMP_RANGE. The answer repeats it. */
  readonly stamp: number;
}

export function stampAt(nowMs: number): number {
  return Math.floor(nowMs) % STAMP_RANGE;
}

export function ageOf(stamp: number, nowMs: number): number {
  return stampAt(nowMs + STAMP_RANGE - stamp);
}

export function encodeProbe({ kind, stamp }: ProbeMessage): Uint8Array {
  return new ByteWriter(PROBE_BYTES).u8(VERSION).u8(TYPES[kind]).u16(stamp).finish();
}

/** Undefined if it is too short, or of an unknown version or type. */
export function decodeProbe(payload: Uint8Array): ProbeMessage | undefined {
  const reader = new ByteReader(payload);
  if (payload.length < PROBE_BYTES || reader.u8() !== VERSION) return undefined;
  const type = reader.u8();
  if (type !== TYPES.probe && type !== TYPES.answer) return undefined;
  return { kind: type === TYPES.probe ? 'probe' : 'answer', stamp: reader.u16() };
}
