import type { Address } from '../../core/address.ts';
import { ByteReader, ByteWriter } from '../../core/bytes.ts';

const VERSION = 1;
const TYPES = { probe: 1, answer: 2, call: 3 };
/** A probe's fifth byte. A node that does not know it answers both as plain probes. */
const PAIR = { lead: 1, trail: 2 };
const PROBE_BYTES = 4;
const GAP_UNIT_MS = 0.01;
const MAX_GAP_UNITS = 0xffff;

export type ProbeMessage = {
  /** The prober's clock in milliseconds, in 16 bits. The answer repeats it. */
  readonly stamp: number;
} & (
  | { readonly kind: 'probe' }
  /** To a packet pair, it gives the time between the two arrivals. */
  | { readonly kind: 'answer'; readonly gapMs?: number }
  /** The two of a packet pair. The second is padded to this size. */
  | { readonly kind: 'lead' }
  | { readonly kind: 'trail'; readonly bytes: number }
  /** A probe that is broadcast, and names the one who is to answer. */
  | { readonly kind: 'call'; readonly called: Address }
);

export function encodeProbe(message: ProbeMessage): Uint8Array {
  const { kind, stamp } = message;
  const type = kind === 'lead' || kind === 'trail' ? TYPES.probe : TYPES[kind];
  const writer = new ByteWriter(PROBE_BYTES).u8(VERSION).u8(type).u16(stamp);
  if (kind === 'call') writer.u32(message.called);
  if (kind === 'lead' || kind === 'trail') writer.u8(PAIR[kind]);
  if (kind === 'trail') writer.append(new Uint8Array(message.bytes - PROBE_BYTES - 1));
  if (kind === 'answer' && message.gapMs !== undefined) {
    writer.u16(Math.min(Math.max(Math.round(message.gapMs / GAP_UNIT_MS), 1), MAX_GAP_UNITS));
  }
  return writer.finish();
}

/** Undefined if it is too short, or of an unknown version or type. */
export function decodeProbe(payload: Uint8Array): ProbeMessage | undefined {
  const reader = new ByteReader(payload);
  if (payload.length < PROBE_BYTES || reader.u8() !== VERSION) return undefined;
  const type = reader.u8();
  const stamp = reader.u16();
  if (type === TYPES.probe) {
    const part = reader.remaining > 0 ? reader.u8() : 0;
    if (part === PAIR.trail) return { kind: 'trail', stamp, bytes: payload.length };
    return { kind: part === PAIR.lead ? 'lead' : 'probe', stamp };
  }
  if (type === TYPES.answer) {
    const gapUnits = reader.remaining >= 2 ? reader.u16() : 0;
    return { kind: 'answer', stamp, gapMs: gapUnits > 0 ? gapUnits * GAP_UNIT_MS : undefined };
  }
  if (type !== TYPES.call || reader.remaining < 4) return undefined;
  return { kind: 'call', stamp, called: reader.u32() };
}
