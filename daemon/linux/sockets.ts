/** The options and addresses of sockets that we open ourselves. */
import { writeU16, writeU32 } from 'netlink/dist/structs.js';
import type { Address } from '../../protocols/core/address.ts';
import { u32At } from '../../protocols/core/bytes.ts';
import { AF_INET, AF_NETLINK, bind, openSocket, type SocketOption } from './libc.ts';

export const SO_REUSEADDR: SocketOption = [1, 2];
/** On a socket that is bound to a device: every destination is taken to be a neighbour there. */
export const SO_DONTROUTE: SocketOption = [1, 5];
export const SO_BROADCAST: SocketOption = [1, 6];
export const SO_PRIORITY: SocketOption = [1, 12];
export const SO_BINDTODEVICE: SocketOption = [1, 25];
export const IP_TOS: SocketOption = [0, 1];

export function socketAddress(address: Address, port = 0): Buffer {
  const bytes = Buffer.alloc(16);
  writeU16.call(bytes, AF_INET, 0);
  bytes.writeUInt16BE(port, 2);
  bytes.writeUInt32BE(address, 4);
  return bytes;
}

export function addressIn(sockaddr: Uint8Array): Address {
  return u32At(sockaddr, 4);
}

/** A netlink socket that receives the multicast groups in the mask. */
export function openNetlinkListener(family: number, groups: number): number {
  const fd = openSocket(AF_NETLINK, family);
  const address = Buffer.alloc(12);
  writeU16.call(address, AF_NETLINK, 0);
  writeU32.call(address, groups, 8);
  bind(fd, address);
  return fd;
}
