import type { Address } from '../../../protocols/core/address.ts';
import { ByteWriter, u32At } from '../../../protocols/core/bytes.ts';
import { headerLength, seal } from '../../../protocols/core/ipv4.ts';
import { IP_PROTOCOLS, TRACE_PORT, TraceSockets } from '../../linux/trace-sockets.ts';

/** Above Linux's own ephemeral ports. A probe's source port is its number. */
const PORTS = { first: 61_000, count: 4500 };
const ICMP = { unreachable: 3, portUnreachable: 3, headerBytes: 8 };
const TCP_SYN = 0x5002;

export interface Reply {
  readonly from: Address;
  readonly rttMs: number;
  readonly says: 'expired' | 'arrived' | 'unreachable';
}

let serial = 0;

/** The probes of traceroute: a UDP datagram or a TCP SYN to a closed port, with a short TTL. */
export class Probes {
  private readonly sockets = new TraceSockets((packet) => this.receive(packet));
  private readonly waiting = new Map<number, (from: Address, says: Reply['says']) => void>();

  constructor(private readonly destination: Address) {}

  /** Undefined if nothing comes back in time, or if the kernel has no way to send it. */
  send(
    protocol: 'udp' | 'tcp',
    source: Address,
    ttl: number,
    waitMs: number,
  ): Promise<Reply | undefined> {
    const port = PORTS.first + (serial++ % PORTS.count);
    const segment = makeSegment(protocol, source, this.destination, port);
    return new Promise((resolve) => {
      const sentMs = performance.now();
      const finish = (reply?: Reply): void => {
        clearTimeout(timer);
        this.waiting.delete(port);
        resolve(reply);
      };
      const timer = setTimeout(finish, waitMs);
      this.waiting.set(port, (from, says) =>
        finish({ from, says, rttMs: performance.now() - sentMs }),
      );
      try {
        this.sockets.send(protocol, segment, source, this.destination, ttl);
      } catch {
        finish();
      }
    });
  }

  close(): void {
    this.sockets.close();
  }

  private receive(packet: Buffer): void {
    const from = u32At(packet, 12);
    const body = packet.subarray(headerLength(packet));
    if (packet[9] === IP_PROTOCOLS.tcp) {
      this.waiting.get(u32At(body, 0) & 0xffff)?.(from, 'arrived');
      return;
    }
    const quote = body.subarray(ICMP.headerBytes);
    const ports = u32At(quote, headerLength(quote));
    if (u32At(quote, 16) !== this.destination || (ports & 0xffff) !== TRACE_PORT) return;
    const hasArrived = body[1] === ICMP.portUnreachable && from === this.destination;
    const says = body[0] !== ICMP.unreachable ? 'expired' : hasArrived ? 'arrived' : 'unreachable';
    this.waiting.get(ports >>> 16)?.(from, says);
  }
}

function makeSegment(
  protocol: 'udp' | 'tcp',
  from: Address,
  to: Address,
  port: number,
): Uint8Array {
  // RFC 768: UDP may leave its checksum out.
  if (protocol === 'udp') return new ByteWriter().u16(port).u16(TRACE_PORT).u16(8).u16(0).finish();
  // RFC 9293 §3.1: TCP's covers a pseudo-header too.
  const summed = new ByteWriter().u32(from).u32(to).u16(IP_PROTOCOLS.tcp).u16(20);
  const bytes = summed.u16(port).u16(TRACE_PORT).u32(0).u32(0).u16(TCP_SYN).u16(0).u32(0).finish();
  seal(bytes, 28);
  return bytes.subarray(12);
}
