/** What precedes a source-routed packet. It is read in place, since every packet has one. */
import type { Address } from '../core/address.ts';
import { ByteWriter, u32At } from '../core/bytes.ts';
import type { NodeList } from '../core/node-list.ts';
import type { Fault } from '../core/on-demand/gatekeeper.ts';
import { TYPES, VERSION } from './wire.ts';

export const POSITION_AT = 2;
export const COUNT_AT = 3;
const ROUTE_AT = 4;
const IP_AND_UDP_BYTES = 28;

export function overheadBytes(maxHops: number): number {
  return IP_AND_UDP_BYTES + headerBytes(maxHops + 1);
}

export function headerBytes(nodeCount: number): number {
  return ROUTE_AT + 4 * nodeCount;
}

/** As the route's first node sends it. */
export function encodeHeader(route: NodeList): Uint8Array {
  return new ByteWriter().u8(VERSION).u8(TYPES.data).u8(1).u32List(route).finish();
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
