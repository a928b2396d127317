import type { Address } from '../../core/address.ts';
import { ByteReader, ByteWriter, MalformedError } from '../../core/bytes.ts';
import { BUCKETS, FLOOD_TTL, MAX_BODY_BYTES, MAX_LIFETIME_MS } from './parameters.ts';

const VERSION = 1;
const TYPES = { records: 1, digest: 2, request: 3 } as const;
export const HEADER_BYTES = 2;
export const RECORD_HEADER_BYTES = 16;

export interface WireRecord {
  readonly origin: Address;
  readonly kind: number;
  readonly serial: number;
  /** How far the sender is from the origin. */
  readonly hops: number;
  /** Each holder counts it down on its own clock, so a record ends everywhere at once. */
  readonly remainingMs: number;
  /** Empty if the record is withdrawn. */
  readonly body: Uint8Array;
}

export interface Digest {
  readonly type: 'digest';
  readonly records: number;
  /** Zero from a node that keeps no names. */
  readonly names: number;
}

/** Asks the target for its records, in each bucket where its sum is not the asker's. */
export interface Request {
  readonly type: 'request';
  readonly target: Address;
  readonly id: number;
  /** The hops that it may go after this one. */
  readonly ttl: number;
  readonly sums: readonly number[];
}

export type Message =
  Digest | Request | { readonly type: 'records'; readonly records: readonly WireRecord[] };

export function encodeMessage(message: Message): Uint8Array {
  const writer = new ByteWriter().u8(VERSION).u8(TYPES[message.type]);
  switch (message.type) {
    case 'records':
      for (const { origin, kind, serial, hops, remainingMs, body } of message.records) {
        writer.u32(origin).u8(kind).u32(serial).u8(hops).u32(remainingMs);
        writer.u16(body.length).append(body);
      }
      break;
    case 'digest':
      writer.u32(message.records).u32(message.names);
      break;
    case 'request':
      writer.u32(message.target).u32(message.id).u8(message.ttl);
      for (const sum of message.sums) writer.u16(sum);
  }
  return writer.finish();
}

/** Undefined for a type that a later release has added. @throws MalformedError */
export function decodeMessage(payload: Uint8Array): Message | undefined {
  const reader = new ByteReader(payload);
  if (reader.u8() !== VERSION) throw new MalformedError('its version is unknown');
  switch (reader.u8()) {
    case TYPES.records:
      return { type: 'records', records: reader.repeat(readRecord) };
    case TYPES.digest:
      return { type: 'digest', records: reader.u32(), names: reader.u32() };
    case TYPES.request: {
      const [target, id, ttl] = [reader.u32(), reader.u32(), Math.min(reader.u8(), FLOOD_TTL)];
      const sums = Array.from({ length: BUCKETS }, () => reader.u16());
      return { type: 'request', target, id, ttl, sums };
    }
    default:
      return undefined;
  }
}

function readRecord(reader: ByteReader): WireRecord {
  const [origin, kind, serial, hops] = [reader.u32(), reader.u8(), reader.u32(), reader.u8()];
  const remainingMs = Math.min(reader.u32(), MAX_LIFETIME_MS);
  // A copy, or the record would keep its whole datagram in memory.
  const body = Uint8Array.from(reader.take(reader.u16()));
  if (body.length > MAX_BODY_BYTES) throw new MalformedError('a record is too long');
  return { origin, kind, serial, hops, remainingMs, body };
}
