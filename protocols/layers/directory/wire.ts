import type { Address } from '../../core/address.ts';
import { ByteReader, ByteWriter, MalformedError } from '../../core/bytes.ts';
import type { LoadFigures } from '../../core/reports.ts';
import { MAX_NAME_BYTES, MAX_REACH } from './parameters.ts';

const VERSION = 1;
const FLAG = { watching: 1, load: 2 };
const MAX_FIGURE = 0xffff;
export const MAX_SERIAL = 0xffffffff;
export const HEADER_BYTES = 3;
/** Release 0.1.0 counts from 1. Later ones count from here, with a checksum of the node's other records in the low byte. */
const FIRST_WITH_CHECKSUM = 2 ** 31;

/** What a node says of itself. */
export interface NodeRecord {
  readonly address: Address;
  readonly serial: number;
  /** UTF-8, if its node is honest. */
  readonly name: Uint8Array;
  /** Its map is open, and it would like to know everyone's load. */
  readonly isWatching: boolean;
  /** What it senses. */
  readonly load: LoadFigures | undefined;
}

export interface Message {
  /** How many hops the question is to go. With 0 there is none. */
  readonly reach: number;
  /** The records that are asked for. None means all. */
  readonly wanted: readonly Address[];
  readonly records: readonly NodeRecord[];
}

export function encodeMessage({ reach, wanted, records }: Message): Uint8Array {
  const writer = new ByteWriter().u8(VERSION).u8(reach).u32List(wanted);
  for (const record of records) writer.append(encodeRecord(record));
  return writer.finish();
}

export function encodeRecord({ address, serial, name, isWatching, load }: NodeRecord): Uint8Array {
  const flags = (isWatching ? FLAG.watching : 0) | (load ? FLAG.load : 0);
  const body = new ByteWriter().u32(address).u32(serial).u8(flags).u8(name.length).append(name);
  if (load) {
    body.u16(Math.min(load.udpKbps, MAX_FIGURE)).u16(Math.min(load.tcpSessions, MAX_FIGURE));
  }
  const bytes = body.finish();
  return new ByteWriter().u8(bytes.length).append(bytes).finish();
}

/** @throws MalformedError */
export function decodeMessage(payload: Uint8Array): Message {
  const reader = new ByteReader(payload);
  if (reader.u8() !== VERSION) throw new MalformedError('its version is unknown');
  const reach = Math.min(reader.u8(), MAX_REACH);
  const wanted = reader.u32List();
  return {
    reach,
    wanted,
    records: reader.repeat(() => readRecord(new ByteReader(reader.take(reader.u8())))),
  };
}

function readRecord(reader: ByteReader): NodeRecord {
  const [address, serial, flags] = [reader.u32(), reader.u32(), reader.u8()];
  // A copy, or the record would keep its whole datagram in memory.
  const name = Uint8Array.from(reader.take(reader.u8()));
  if (name.length > MAX_NAME_BYTES) throw new MalformedError('a name is too long');
  const load = flags & FLAG.load ? { udpKbps: reader.u16(), tcpSessions: reader.u16() } : undefined;
  return { address, serial, name, isWatching: (flags & FLAG.watching) !== 0, load };
}

/** Positive if the first is newer. The order is total, so that two records cannot chase each other. */
export function compareRecords(a: NodeRecord, b: NodeRecord): number {
  if (a.serial !== b.serial) return a.serial - b.serial;
  const [one, other] = [encodeRecord(a), encodeRecord(b)];
  const at = one.findIndex((byte, index) => byte !== other[index]);
  return (one[at] ?? 0) - (other[at] ?? 0);
}

/** The serial is the one field that release 0.1.0 passes on and does not show. */
export function nextSerial(serial: number, checksum: number): number {
  const next = Math.max(FIRST_WITH_CHECKSUM, serial - (serial % 256) + 256) + checksum;
  return Math.min(next, MAX_SERIAL);
}

/** Undefined for a node of release 0.1.0. */
export function checksumIn(serial: number): number | undefined {
  return serial < FIRST_WITH_CHECKSUM ? undefined : serial % 256;
}
