import { closeSync } from 'node:fs';
import type { Address } from '../../protocols/core/address.ts';
import { echoRequest, readEchoReply } from '../../protocols/core/ipv4.ts';
import { AF_INET, openSocket, read, sendTo, setOption, SOCK_RAW } from './libc.ts';
import { socketAddress } from './sockets.ts';

const IPPROTO_ICMP = 1;
/** Its value is the mask of the ICMP types to ignore. An echo reply is type 0. */
const ICMP_FILTER = [255, 1] as const;
const MAX_READS = 1024;

/** Pings, and looks for the replies only when it is asked. */
export class Echo {
  private readonly fd = openSocket(AF_INET, IPPROTO_ICMP, SOCK_RAW);
  private readonly buffer = Buffer.alloc(128);
  private readonly id = Math.floor(Math.random() * 2 ** 16);

  constructor() {
    setOption(this.fd, ICMP_FILTER, ~1);
  }

  /** A ping that the kernel cannot route is merely never answered. */
  send(destination: Address): void {
    try {
      sendTo(this.fd, echoRequest(this.id), socketAddress(destination));
    } catch {
      return;
    }
  }

  /** Whether any reply has come since the last call. */
  takeReplies(): boolean {
    let isAnswered = false;
    for (let left = MAX_READS, length; left > 0 && (length = read(this.fd, this.buffer)); left--) {
      if (readEchoReply(this.buffer.subarray(0, length)) === this.id) isAnswered = true;
    }
    return isAnswered;
  }

  close(): void {
    closeSync(this.fd);
  }
}
