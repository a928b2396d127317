/** The options and addresses of sockets that we open ourselves. */
import { writeU16, writeU32 } from 'netlink/dist/structs.js';
import type { Address } from '../../protocols/core/address.ts';
import { u32At } from '../../protocols/core/bytes.ts';
import { AF_INET, AF_NETLINK, bind, openSocket, setFilter, type SocketOption } from './libc.ts';

export const SO_REUSEADDR: SocketOption = [1, 2];
/** On a socket that is bound to a device: every destination is taken to be a neighbour there. */
export const SO_DONTROUTE: SocketOption = [1, 5];
export const SO_BROADCAST: SocketOption = [1, 6];
/** The kernel caps it at net.core.rmem_max. */
export const SO_RCVBUF: SocketOption = [1, 8];
export const SO_PRIORITY: SocketOption = [1, 12];
export const SO_BINDTODEVICE: SocketOption = [1, 25];
const SO_ATTACH_FILTER: SocketOption = [1, 26];
export const IP_TOS: SocketOption = [0, 1];
export const IP_TTL: SocketOption = [0, 2];
/** Its value is the mask of the ICMP types to ignore. */
export const ICMP_FILTER: SocketOption = [255, 1];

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

const BPF = { load: 0x20, loadHalf: 0x28, jumpIfEqual: 0x15, return: 0x06 };
const SKF_AD_PKTTYPE = 0xfffff004;
const PACKET_BROADCAST = 1;
const PACKET_LOOPBACK = 5;
const IP_SOURCE_AT = 12;
const SOURCE_PORT_AT = 20;

/** Linux gives a broadcast to its sender's own sockets too, and has no option against that. */
export function ignoreOwnBroadcasts(fd: number): void {
  const program = [
    instruction(BPF.load, SKF_AD_PKTTYPE),
    instruction(BPF.jumpIfEqual, PACKET_LOOPBACK, 1),
    instruction(BPF.return, 0xffffffff),
    instruction(BPF.return, 0),
  ];
  setFilter(fd, SO_ATTACH_FILTER, Buffer.concat(program));
}

/** For a packet socket. It gets one byte of each. */
export function keepBroadcastsFrom(fd: number, source: Address): void {
  const program = [
    instruction(BPF.load, SKF_AD_PKTTYPE),
    instruction(BPF.jumpIfEqual, PACKET_BROADCAST, 0, 3),
    instruction(BPF.load, IP_SOURCE_AT),
    instruction(BPF.jumpIfEqual, source, 0, 1),
    instruction(BPF.return, 1),
    instruction(BPF.return, 0),
  ];
  setFilter(fd, SO_ATTACH_FILTER, Buffer.concat(program));
}

/** For a raw UDP or TCP socket, which would otherwise get a copy of all the node's traffic. */
export function keepFromPort(fd: number, port: number): void {
  const program = [
    instruction(BPF.loadHalf, SOURCE_PORT_AT),
    instruction(BPF.jumpIfEqual, port, 0, 1),
    instruction(BPF.return, 0xffffffff),
    instruction(BPF.return, 0),
  ];
  setFilter(fd, SO_ATTACH_FILTER, Buffer.concat(program));
}

function instruction(code: number, operand: number, skipIfTrue = 0, skipIfFalse = 0): Buffer {
  const bytes = Buffer.alloc(8);
  writeU16.call(bytes, code, 0);
  bytes[2] = skipIfTrue;
  bytes[3] = skipIfFalse;
  writeU32.call(bytes, operand, 4);
  return bytes;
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
