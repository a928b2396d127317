import { closeSync } from 'node:fs';
import type { Address } from '../../protocols/core/address.ts';
import { u32At } from '../../protocols/core/bytes.ts';
import { echoRequest, headerLength, ICMP_ECHO } from '../../protocols/core/ipv4.ts';
import { AF_INET, openSocket, read, sendTo, setOption, SOCK_RAW, watchReadable } from './libc.ts';
import { ICMP_FILTER, socketAddress } from './sockets.ts';

const IPPROTO_ICMP = 1;
const ECHO_HEADER_BYTES = 8;
const MAX_READS = 1024;

export interface EchoMessage {
  /** Anyone's request to this node, or else a reply to one of ours. */
  readonly isRequest: boolean;
  readonly source: Address;
  /** It is lent, and cut short if it is long. */
  readonly data: Buffer;
}

export class Echo {
  private readonly fd = openSocket(AF_INET, IPPROTO_ICMP, SOCK_RAW);
  private readonly buffer = Buffer.alloc(128);
  private readonly id = Math.floor(Math.random() * 2 ** 16);
  private stopListening: (() => void) | undefined;

  constructor() {
    setOption(this.fd, ICMP_FILTER, ~(1 << ICMP_ECHO.reply));
  }

  /** A ping that the kernel cannot route is merely never answered. */
  send(destination: Address, data?: Uint8Array): void {
    try {
      sendTo(this.fd, echoRequest(this.id, data), socketAddress(destination));
    } catch {
      return;
    }
  }

  /** Whether any reply has come since the last call. */
  takeReplies(): boolean {
    let isAnswered = false;
    this.drain(() => (isAnswered = true));
    return isAnswered;
  }

  /** In place of `takeReplies`, for a caller that needs each message as it comes. */
  listen(receive: (message: EchoMessage) => void): void {
    setOption(this.fd, ICMP_FILTER, ~((1 << ICMP_ECHO.reply) | (1 << ICMP_ECHO.request)));
    this.stopListening = watchReadable(this.fd, () => this.drain(receive));
  }

  close(): void {
    this.stopListening?.();
    closeSync(this.fd);
  }

  private drain(receive: (message: EchoMessage) => void): void {
    const { fd, buffer } = this;
    for (let left = MAX_READS, length; left > 0 && (length = read(fd, buffer)); left--) {
      const icmp = buffer.subarray(headerLength(buffer), length);
      const isRequest = icmp[0] === ICMP_ECHO.request;
      if (!isRequest && u32At(icmp, 4) >>> 16 !== this.id) continue;
      receive({ isRequest, source: u32At(buffer, 12), data: icmp.subarray(ECHO_HEADER_BYTES) });
    }
  }
}
