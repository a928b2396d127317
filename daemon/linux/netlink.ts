// The package's index would also load its link, nl80211 and WireGuard codecs: megabytes of memory.
import { createNetlink, type NetlinkSocket } from 'netlink/dist/netlink.js';
import { AttrStream, parseAttributes, parseError, type StreamData } from 'netlink/dist/structs.js';
import type { Address } from '../../protocols/core/address.ts';
import { SystemError } from './libc.ts';

export const NetlinkFamily = { route: 0, netfilter: 12, generic: 16 } as const;
export const RequestFlag = {
  replace: 0x100,
  exclusive: 0x200,
  create: 0x400,
  dump: 0x300,
} as const;

const NLMSG_ERROR = 2;
const TIMEOUT_MS = 5000;

export interface Requester {
  /** Resolves with the payload of each reply, or rejects with a SystemError. */
  request(type: number, flags: number, ...parts: StreamData[]): Promise<Buffer[]>;
}

/**
 * A netlink socket with one request in flight. The kernel refuses a second dump on a socket, and
 * the library aborts the process if replies overflow the receive buffer.
 */
class Netlink implements Requester {
  private readonly socket: NetlinkSocket;
  private tail: Promise<unknown> = Promise.resolve();

  constructor(family: number) {
    this.socket = createNetlink(family);
  }

  /** Marks the notifications that our own requests cause. */
  get port(): number {
    return this.socket.address().port;
  }

  request(type: number, flags: number, ...parts: StreamData[]): Promise<Buffer[]> {
    const stream = new AttrStream();
    for (const part of parts) stream.emit(part);
    const replies = this.tail.then(() => this.exchange(type, flags, stream.bufs));
    this.tail = replies.catch(() => undefined);
    return replies;
  }

  private async exchange(type: number, flags: number, data: Uint8Array[]): Promise<Buffer[]> {
    const options = { flags, checkError: false, timeout: TIMEOUT_MS };
    const [replies] = await this.socket.request(type, data, options);
    const [first] = replies;
    if (first?.type !== NLMSG_ERROR) return replies.map((reply) => reply.data);
    const { errno } = parseError(first.data, first.flags);
    if (errno !== 0) throw new SystemError('the kernel refused', -errno);
    return [];
  }
}

const sockets = new Map<number, Netlink>();

/** The process has one socket for each family, for as long as it runs. */
export function netlinkTo(family: number): Requester & { readonly port: number } {
  const socket = sockets.get(family) ?? new Netlink(family);
  sockets.set(family, socket);
  return socket;
}

/** The attributes by type. Of several with one type, the last counts. */
export function readAttributes(bytes: Buffer | undefined): Map<number, Buffer> {
  const attributes = new Map<number, Buffer>();
  if (bytes) parseAttributes(bytes, ({ type, data }) => attributes.set(type, data));
  return attributes;
}

/** The payloads of a nested list. */
export function readList(bytes: Buffer | undefined): Buffer[] {
  const items: Buffer[] = [];
  if (bytes) parseAttributes(bytes, ({ data }) => items.push(data));
  return items;
}

export function attribute(type: number, data: Buffer): StreamData {
  return (stream) => stream.push(type, data);
}

export function addressBytes(address: Address): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(address);
  return bytes;
}
