/** RFC 3626 §3.3: packets, and the header that all messages share. */
import type { Address } from '../../core/address.ts';
import { ByteReader, ByteWriter, MalformedError } from '../../core/bytes.ts';
import * as adaptive from './adaptive.ts';
import * as rfc from './bodies.ts';
import { type Load, readLoad, writeLoad } from './load.ts';
import { decodeTime, encodeTime } from './numbers.ts';

export const PACKET_HEADER_BYTES = 4;
export const MESSAGE_HEADER_BYTES = 12;
export const MAX_TTL = 255;

/** RFC 3626 §18.4. From the range that §22 leaves for private use, 160–163 are ours. */
export const MessageType = {
  hello: 1,
  tc: 2,
  mid: 3,
  hna: 4,
  load: 160,
  digest: 161,
  summary: 162,
  suspicion: 163,
  lqHello: 201,
  lqTc: 202,
} as const;

export type Body =
  | rfc.Hello
  | rfc.Tc
  | rfc.Mid
  | rfc.Hna
  | Load
  | adaptive.Digest
  | adaptive.Summary
  | adaptive.Suspicion;

export function ansnOf(body: Body | undefined): number | undefined {
  return body && 'ansn' in body ? body.ansn : undefined;
}

/** A message with its body still in bytes, which is how it is forwarded. */
export interface Message {
  readonly type: number;
  readonly validityMs: number;
  readonly originator: Address;
  readonly ttl: number;
  readonly hopCount: number;
  readonly sequence: number;
  readonly payload: Uint8Array;
}

export interface Packet {
  readonly sequence: number;
  readonly messages: readonly Message[];
}

/** @throws MalformedError */
export function decodePacket(bytes: Uint8Array): Packet {
  const reader = new ByteReader(bytes);
  if (reader.u16() !== bytes.length) {
    throw new MalformedError('its length field differs from the size of the datagram');
  }
  const sequence = reader.u16();
  if (reader.remaining === 0) throw new MalformedError('it holds no message');
  return { sequence, messages: reader.repeat(readMessage) };
}

function readMessage(reader: ByteReader): Message {
  const type = reader.u8();
  const validityMs = decodeTime(reader.u8());
  const size = reader.u16();
  return {
    type,
    validityMs,
    originator: reader.u32(),
    ttl: reader.u8(),
    hopCount: reader.u8(),
    sequence: reader.u16(),
    payload: reader.take(size - MESSAGE_HEADER_BYTES),
  };
}

export function messageBytes(message: Message): number {
  return MESSAGE_HEADER_BYTES + message.payload.length;
}

export function encodePacket({ sequence, messages }: Packet): Uint8Array {
  const length = messages.reduce((sum, each) => sum + messageBytes(each), PACKET_HEADER_BYTES);
  const writer = new ByteWriter(length).u16(length).u16(sequence);
  for (const message of messages) {
    writer.u8(message.type).u8(encodeTime(message.validityMs)).u16(messageBytes(message));
    writer.u32(message.originator).u8(message.ttl).u8(message.hopCount).u16(message.sequence);
    writer.append(message.payload);
  }
  return writer.finish();
}

const BODY_READERS = new Map<number, (reader: ByteReader) => Body>([
  [MessageType.hello, (reader) => rfc.readHello(reader, 'hello')],
  [MessageType.lqHello, (reader) => rfc.readHello(reader, 'lqHello')],
  [MessageType.tc, (reader) => rfc.readTc(reader, 'tc')],
  [MessageType.lqTc, (reader) => rfc.readTc(reader, 'lqTc')],
  [MessageType.mid, rfc.readMid],
  [MessageType.hna, rfc.readHna],
  [MessageType.load, readLoad],
  [MessageType.digest, adaptive.readDigest],
  [MessageType.summary, adaptive.readSummary],
  [MessageType.suspicion, adaptive.readSuspicion],
]);

/**
 * Undefined for an unknown type.
 * @throws MalformedError
 */
export function decodeBody({ type, payload }: Message): Body | undefined {
  return BODY_READERS.get(type)?.(new ByteReader(payload));
}

export function encodeBody(body: Body): Uint8Array {
  const writer = new ByteWriter();
  switch (body.kind) {
    case 'hello':
    case 'lqHello':
      rfc.writeHello(writer, body);
      break;
    case 'tc':
    case 'lqTc':
      rfc.writeTc(writer, body);
      break;
    case 'mid':
    case 'suspicion':
      rfc.writeAddresses(writer, body.addresses);
      break;
    case 'hna':
      rfc.writeHna(writer, body);
      break;
    case 'load':
      writeLoad(writer, body);
      break;
    case 'digest':
      adaptive.writeDigest(writer, body);
      break;
    case 'summary':
      adaptive.writeSummary(writer, body);
      break;
  }
  return writer.finish();
}
