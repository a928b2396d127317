/** As much of IPv4 (RFC 791) and ICMP (RFC 792) as it takes to handle other programs' packets. */
import { type Address, isUnicast } from './address.ts';
import { ByteWriter, u32At } from './bytes.ts';
import type { Packet, Rejection } from './engine.ts';
import { hashOf } from './random.ts';

const HEADER_BYTES = 20;
/** What a datagram's payload grows by on its way out. */
export const IP_AND_UDP_BYTES = HEADER_BYTES + 8;
const AT = {
  length: 2,
  fragment: 6,
  ttl: 8,
  protocol: 9,
  checksum: 10,
  source: 12,
  destination: 16,
};
const ICMP = 1;
const TCP = 6;
const UDP = 17;
const UDP_CHECKSUM_AT = 6;
const DEFAULT_TTL = 64;
export const ICMP_ECHO = { request: 8, reply: 0 };
const ICMP_ERROR_TYPES = [3, 4, 5, 11, 12];
const ICMP_ERRORS = { unreachable: { type: 3, code: 1 }, expired: { type: 11, code: 0 } };
/** RFC 1812 §4.3.2.3: an error quotes as much as fits in 576 bytes. */
const MAX_QUOTE_BYTES = 576 - HEADER_BYTES - 8;
/** These hold the packet's length and ID, and the transport's checksum of all the rest. */
const FINGERPRINT_BYTES = 80;

/** Undefined if the bytes are no IPv4 packet. */
export function readPacket(bytes: Uint8Array): Packet | undefined {
  const length = headerLength(bytes);
  if ((bytes[0] ?? 0) >> 4 !== 4 || length < HEADER_BYTES || bytes.length < length)
    return undefined;
  return { source: u32At(bytes, AT.source), destination: u32At(bytes, AT.destination), bytes };
}

export function makePacket(
  source: Address,
  destination: Address,
  protocol: number,
  payload: Uint8Array,
): Packet {
  const length = HEADER_BYTES + payload.length;
  const writer = new ByteWriter(length).u16(0x4500).u16(length).u32(0);
  writer.u8(DEFAULT_TTL).u8(protocol).u16(0).u32(source).u32(destination);
  const bytes = writer.append(payload).finish();
  seal(bytes.subarray(0, HEADER_BYTES), AT.checksum);
  return { source, destination, bytes };
}

/** Takes one off the TTL, in place. False, with nothing changed, if the packet must go no further. */
export function ageByOneHop(packet: Packet): boolean {
  const { bytes } = packet;
  const ttl = ttlOf(packet);
  if (ttl <= 1) return false;
  bytes[AT.ttl] = ttl - 1;
  // RFC 1624: the checksum follows the change, so a damaged header stays damaged.
  const sum = u16At(bytes, AT.checksum) + 0x100;
  const checksum = sum >= 0xffff ? sum + 1 : sum;
  bytes[AT.checksum] = checksum >> 8;
  bytes[AT.checksum + 1] = checksum;
  return true;
}

export function ttlOf({ bytes }: Packet): number {
  return bytes[AT.ttl] ?? 0;
}

/** Whether a copy is worth sending in place of a packet that was lost. TCP sees to that itself. */
export function canBeResent({ bytes }: Packet): boolean {
  return u16At(bytes, AT.length) === bytes.length && bytes[AT.protocol] !== TCP;
}

/**
 * Where the device computes checksums, a datagram that is on its way out holds only the sum of its
 * pseudo-header (RFC 768). This does the device's part, in place.
 */
export function finishUdpChecksum({ bytes }: Packet): void {
  const datagram = bytes.subarray(headerLength(bytes));
  const isFragment = (u16At(bytes, AT.fragment) & 0x3fff) !== 0;
  if (bytes[AT.protocol] !== UDP || isFragment) return;
  const pseudoHeader = sumOf(bytes.subarray(AT.source, HEADER_BYTES), UDP + datagram.length);
  if (u16At(datagram, UDP_CHECKSUM_AT) === pseudoHeader)
    seal(datagram, UDP_CHECKSUM_AT, pseudoHeader);
}

/** Undefined unless it is a whole datagram to that port. */
export function udpPayloadOf({ bytes }: Packet, port: number): Uint8Array | undefined {
  const datagram = bytes.subarray(headerLength(bytes));
  const isWhole = bytes[AT.protocol] === UDP && (u16At(bytes, AT.fragment) & 0x3fff) === 0;
  return isWhole && u16At(datagram, 2) === port ? datagram.subarray(8) : undefined;
}

/** The same for one packet at every hop, and almost surely another for any other packet. */
export function fingerprintOf({ bytes }: Packet): number {
  const start = new Uint8Array(bytes.subarray(0, FINGERPRINT_BYTES));
  start[AT.ttl] = 0;
  return hashOf(start.fill(0, AT.checksum, AT.checksum + 2));
}

/** The error for the packet's sender. Undefined where RFC 1812 §4.3.2.7 forbids one. */
export function icmpError(reason: Rejection, packet: Packet, from: Address): Packet | undefined {
  const { source, bytes } = packet;
  const laterFragment = (u16At(bytes, AT.fragment) & 0x1fff) !== 0;
  const isError =
    bytes[AT.protocol] === ICMP && ICMP_ERROR_TYPES.includes(bytes[headerLength(bytes)] ?? 0);
  if (laterFragment || isError || !isUnicast(source)) return undefined;

  const { type, code } = ICMP_ERRORS[reason];
  const quote = bytes.subarray(0, MAX_QUOTE_BYTES);
  const message = new ByteWriter().u8(type).u8(code).u16(0).u32(0).append(quote).finish();
  seal(message, 2);
  return makePacket(from, source, ICMP, message);
}

/** An ICMP message, without its IP header. */
export function echoRequest(id: number, data: Uint8Array = new Uint8Array()): Uint8Array {
  const message = new ByteWriter()
    .u8(ICMP_ECHO.request)
    .u8(0)
    .u16(0)
    .u16(id)
    .u16(0)
    .append(data)
    .finish();
  seal(message, 2);
  return message;
}

export function headerLength(bytes: Uint8Array): number {
  return ((bytes[0] ?? 0) & 0x0f) * 4;
}

/** RFC 1071: writes the checksum of the bytes into its field among them. */
export function seal(bytes: Uint8Array, field: number, initialSum = 0): void {
  bytes[field] = bytes[field + 1] = 0;
  const sum = sumOf(bytes, initialSum);
  bytes[field] = ~sum >> 8;
  bytes[field + 1] = ~sum;
}

function sumOf(bytes: Uint8Array, initialSum: number): number {
  let sum = initialSum;
  for (let at = 0; at < bytes.length; at += 2) sum += u16At(bytes, at);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return sum;
}

function u16At(bytes: Uint8Array, at: number): number {
  return (bytes[at] ?? 0) * 256 + (bytes[at + 1] ?? 0);
}
