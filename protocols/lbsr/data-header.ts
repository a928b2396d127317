/** What precedes a source-routed packet. It is read in place, since every packet has one. */
import type { Address } from '../core/address.ts';
import { ByteWriter, u32At } from '../core/bytes.ts';
import { IP_AND_UDP_BYTES } from '../core/ipv4.ts';
import type { NodeList } from '../core/node-list.ts';
import type { Fault } from '../core/on-demand/message-validator.ts';
import { sequenceKey } from '../core/sequence.ts';
import { TYPES, VERSION } from './wire.ts';

const SERIAL_AT = 2;
export const POSITION_AT = 4;
export const COUNT_AT = 5;
const ROUTE_AT = 6;

export function overheadBytes(maxHops: number): number {
  return IP_AND_UDP_BYTES + headerBytes(maxHops + 1);
}

export function headerBytes(nodeCount: number): number {
  return ROUTE_AT + 4 * nodeCount;
}

/** As the route's first node sends it. */
export function encodeHeader(route: NodeList): Uint8Array {
  return new ByteWriter().u8(VERSION).u8(TYPES.data).u16(0).u8(1).u32List(route).finish();
}

export function setSerial(datagram: Uint8Array, serial: number): void {
  datagram[SERIAL_AT] = serial >> 8;
  datagram[SERIAL_AT + 1] = serial;
}

/** The same for all copies of a packet, and different for its source's next 65,535. */
export function identityOf(datagram: Uint8Array): number {
  return sequenceKey(routeNode(datagram, 0), u32At(datagram, SERIAL_AT) >>> 16);
}

export function routeNode(datagram: Uint8Array, position: number): Address {
  return u32At(datagram, ROUTE_AT + 4 * position);
}

export function headerFault(datagram: Uint8Array, maxHops: number): Fault | undefined {
  const position = datagram[POSITION_AT] ?? 0;
  const count = datagram[COUNT_AT] ?? 0;
  if (datagram[0] !== VERSION || datagram[1] !== TYPES.data) return 'unknownMessages';
  if (datagram.length < headerBytes(count)) return 'malformedPackets';
  if (position < 1 || position >= count) return 'badPositions';
  return count - 1 > maxHops ? 'overlongPaths' : undefined;
}
