/** The envelope of every datagram in a keyed mesh, and the two messages that prove it fresh. */
import type { Address } from '../../core/address.ts';
import { ByteReader, ByteWriter, u32At } from '../../core/bytes.ts';

/** No packet of any protocol begins with this byte. */
const MAGIC = 0xfe;
export const MAC_BYTES = 16;
/** The MAC covers all that follows it. */
const AT = { mac: 1, flags: 17, run: 18, ticks: 22 };
export const ENVELOPE_BYTES = 28;
const FLAG = { unicast: 1, own: 2 };
const TYPES = { challenge: 1, answer: 2 };

/** 48 bits of these last 69 years. */
export const TICKS_PER_MS = 128;

/** No two packets have the same. So that of a challenge is also its nonce. */
export interface Stamp {
  /** Drawn at each start: the Index of RFC 8967. */
  readonly run: number;
  /** The sender's monotonic clock, which stands in for that RFC's packet counter. */
  readonly ticks: number;
}

export interface Envelope extends Stamp {
  readonly isUnicast: boolean;
  /** It holds a challenge or an answer, and not the protocol's packet. */
  readonly isOwn: boolean;
  readonly payload: Uint8Array;
}

/** Where a datagram goes. The MAC covers this too. */
export interface PseudoHeader {
  readonly source: Address;
  readonly destination: Address;
  readonly port: number;
}

/** The mesh's keys. The host keeps them, and an engine never sees one. */
export interface Keyring {
  /** MAC_BYTES of the MAC of the parts, one after the other. */
  sign(parts: readonly Uint8Array[]): Uint8Array;
  /** Under any key that is valid. */
  verify(parts: readonly Uint8Array[], mac: Uint8Array): boolean;
}

export type Message =
  | {
      readonly kind: 'challenge';
      readonly nonce: Stamp;
      readonly ttl: number;
      readonly targets: readonly Address[];
    }
  | { readonly kind: 'answer'; readonly nonces: readonly Stamp[] };

export function isSealed(datagram: Uint8Array): boolean {
  return datagram[0] === MAGIC && datagram.length >= ENVELOPE_BYTES;
}

export function saysUnicast(datagram: Uint8Array): boolean {
  return ((datagram[AT.flags] ?? 0) & FLAG.unicast) !== 0;
}

export function seal(envelope: Envelope, pseudoHeader: PseudoHeader, keyring: Keyring): Uint8Array {
  const { isUnicast, isOwn, payload } = envelope;
  const writer = new ByteWriter(ENVELOPE_BYTES + payload.length).u8(MAGIC).append(NO_MAC);
  writer.u8((isUnicast ? FLAG.unicast : 0) | (isOwn ? FLAG.own : 0));
  const datagram = writeStamp(writer, envelope).append(payload).finish();
  datagram.set(keyring.sign(covered(datagram, pseudoHeader)), AT.mac);
  return datagram;
}

/** Undefined if the MAC is wrong. The payload is a view of the datagram. */
export function unseal(
  datagram: Uint8Array,
  pseudoHeader: PseudoHeader,
  keyring: Keyring,
): Envelope | undefined {
  const mac = datagram.subarray(AT.mac, AT.flags);
  if (!keyring.verify(covered(datagram, pseudoHeader), mac)) return undefined;
  return {
    isUnicast: saysUnicast(datagram),
    isOwn: ((datagram[AT.flags] ?? 0) & FLAG.own) !== 0,
    run: u32At(datagram, AT.run),
    ticks: u32At(datagram, AT.ticks) * 2 ** 16 + (u32At(datagram, AT.ticks + 2) & 0xffff),
    payload: datagram.subarray(ENVELOPE_BYTES),
  };
}

export function encodeMessage(message: Message): Uint8Array {
  const writer = new ByteWriter().u8(TYPES[message.kind]);
  if (message.kind === 'challenge') {
    writeStamp(writer, message.nonce).u8(message.ttl).u32List(message.targets);
  } else {
    for (const nonce of message.nonces) writeStamp(writer, nonce);
  }
  return writer.finish();
}

/** Undefined for an unknown type. @throws MalformedError */
export function decodeMessage(payload: Uint8Array): Message | undefined {
  const reader = new ByteReader(payload);
  const type = reader.u8();
  if (type === TYPES.answer) return { kind: 'answer', nonces: reader.repeat(readStamp) };
  if (type !== TYPES.challenge) return undefined;
  return {
    kind: 'challenge',
    nonce: readStamp(reader),
    ttl: reader.u8(),
    targets: reader.u32List(),
  };
}

const NO_MAC = new Uint8Array(MAC_BYTES);

function covered(datagram: Uint8Array, { source, destination, port }: PseudoHeader): Uint8Array[] {
  const pseudoHeader = new ByteWriter(11).u32(source).u32(destination).u16(port).u8(MAGIC).finish();
  return [pseudoHeader, datagram.subarray(AT.flags)];
}

function writeStamp(writer: ByteWriter, { run, ticks }: Stamp): ByteWriter {
  return writer
    .u32(run)
    .u32(Math.floor(ticks / 2 ** 16))
    .u16(ticks % 2 ** 16);
}

function readStamp(reader: ByteReader): Stamp {
  return { run: reader.u32(), ticks: reader.u32() * 2 ** 16 + reader.u16() };
}
