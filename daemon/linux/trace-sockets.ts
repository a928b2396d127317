import { closeSync } from 'node:fs';
import type { Address } from '../../protocols/core/address.ts';
import {
  AF_INET,
  bind,
  openSocket,
  read,
  sendTo,
  setOption,
  SOCK_RAW,
  watchReadable,
} from './libc.ts';
import { ICMP_FILTER, IP_TTL, keepFromPort, socketAddress } from './sockets.ts';

/** Nothing listens on it. Traffic to it or from it is neither load nor use of a route. */
export const TRACE_PORT = 6985;

export const IP_PROTOCOLS = { icmp: 1, tcp: 6, udp: 17 };
const ICMP_ERRORS = (1 << 3) | (1 << 11);
const MAX_READS = 64;

/** Sends UDP and TCP segments as they are, so that the kernel routes each by its own table. */
export class TraceSockets {
  private readonly fds = {
    icmp: openSocket(AF_INET, IP_PROTOCOLS.icmp, SOCK_RAW),
    tcp: openSocket(AF_INET, IP_PROTOCOLS.tcp, SOCK_RAW),
    udp: openSocket(AF_INET, IP_PROTOCOLS.udp, SOCK_RAW),
  };
  private readonly stops: (() => void)[];

  /** `receive` is lent the start of each ICMP error, and of each TCP segment from TRACE_PORT. */
  constructor(receive: (packet: Buffer) => void) {
    const { icmp, tcp, udp } = this.fds;
    const buffer = Buffer.alloc(128);
    setOption(icmp, ICMP_FILTER, ~ICMP_ERRORS);
    for (const fd of [tcp, udp]) keepFromPort(fd, TRACE_PORT);
    this.stops = [icmp, tcp].map((fd) =>
      watchReadable(fd, () => {
        for (let left = MAX_READS, length; left > 0 && (length = read(fd, buffer)); left--) {
          receive(buffer.subarray(0, length));
        }
      }),
    );
  }

  /** @throws SystemError */
  send(
    protocol: 'udp' | 'tcp',
    segment: Uint8Array,
    from: Address,
    to: Address,
    ttl: number,
  ): void {
    const fd = this.fds[protocol];
    bind(fd, socketAddress(from));
    setOption(fd, IP_TTL, ttl);
    sendTo(fd, segment, socketAddress(to));
  }

  close(): void {
    for (const stop of this.stops) stop();
    for (const fd of Object.values(this.fds)) closeSync(fd);
  }
}
