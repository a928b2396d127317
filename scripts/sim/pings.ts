import type { Address } from '../../protocols/core/address.ts';
import { ByteReader, ByteWriter } from '../../protocols/core/bytes.ts';
import type { Packet } from '../../protocols/core/engine.ts';
import { makePacket } from '../../protocols/core/ipv4.ts';
import type { Fate, VirtualNode } from './node.ts';

/** RFC 3692: for experiments. */
const PROTOCOL = 253;
const PAYLOAD_BYTES = 5;
const HEADER_BYTES = 20;

/** What became of one packet and its reply. It is filled in as the network runs. */
export interface Ping {
  readonly sentMs: number;
  /** Undefined while the packet is on its way, and if it is lost. */
  fate?: Fate;
  fateMs?: number;
  roundTripMs?: number;
}

/** Of the IP packets, each way. */
export interface Sizes {
  readonly bytes: number;
  readonly replyBytes: number;
}

const SMALLEST: Sizes = { bytes: 0, replyBytes: 0 };

interface Network {
  readonly nowMs: number;
  at(timeMs: number, task: () => void): void;
  node(name: string): VirtualNode;
}

/** Packets that really cross the virtual network, hop by hop along its nodes' routes. */
export class Pings {
  private readonly sent: { ping: Ping; replier: string | undefined; sizes: Sizes }[] = [];

  constructor(private readonly network: Network) {}

  /** A node that is named replies. A packet for a bare address goes one way. */
  send(from: string, to: string | Address, sizes = SMALLEST): Ping {
    const { network } = this;
    const named = typeof to === 'string';
    const ping: Ping = { sentMs: network.nowMs };
    const number = this.sent.push({ ping, replier: named ? to : undefined, sizes }) - 1;
    this.emit(from, named ? network.node(to).address : to, number, false);
    return ping;
  }

  /** The list grows as the network runs. */
  stream(
    from: string,
    to: string | Address,
    intervalMs: number,
    count: number,
    sizes = SMALLEST,
  ): Ping[] {
    const pings: Ping[] = [];
    const { network } = this;
    for (let index = 0; index < count; index++) {
      network.at(network.nowMs + index * intervalMs, () => pings.push(this.send(from, to, sizes)));
    }
    return pings;
  }

  conclude({ source, bytes }: Packet, fate: Fate): void {
    const { network } = this;
    const reader = new ByteReader(bytes.subarray(-PAYLOAD_BYTES));
    const number = reader.u32();
    const { ping, replier } = this.sent[number] ?? {};
    if (!ping) return;
    if (reader.u8()) {
      if (fate === 'delivered') ping.roundTripMs = network.nowMs - ping.sentMs;
      return;
    }
    ping.fate = fate;
    ping.fateMs = network.nowMs - ping.sentMs;
    if (fate === 'delivered' && replier !== undefined) {
      network.at(network.nowMs, () => this.emit(replier, source, number, true));
    }
  }

  private emit(from: string, to: Address, number: number, isReply: boolean): void {
    const node = this.network.node(from);
    const bytes = this.sent[number]?.sizes[isReply ? 'replyBytes' : 'bytes'] ?? 0;
    const payload = new Uint8Array(Math.max(bytes - HEADER_BYTES, PAYLOAD_BYTES));
    const label = new ByteWriter(PAYLOAD_BYTES).u32(number).u8(Number(isReply)).finish();
    payload.set(label, payload.length - PAYLOAD_BYTES);
    node.route(makePacket(node.address, to, PROTOCOL, payload));
  }
}
