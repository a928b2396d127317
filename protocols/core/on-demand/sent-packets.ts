import type { Address } from '../address.ts';
import { type NextHop, type Packet, sameNextHop } from '../engine.ts';
import { ExpiringMap } from '../expiring-map.ts';
import { canBeResent, hasComeRound } from '../ipv4.ts';
import { MAX_HELD_DESTINATIONS } from './parameters.ts';

/** Long enough for a link to be doubted, and for a packet to go round a loop. */
const KEPT_MS = 1000;

interface Sent {
  readonly packet: Packet;
  readonly nextHop: NextHop;
  /** It has crossed its link, or has been taken to be sent again. */
  isSettled: boolean;
}

/**
 * A copy of the last packet that the host sent towards each destination. The kernel keeps none, so this
 * is what saves the packet that finds a link broken. And a packet that is seen twice shows a loop.
 */
export class SentPackets {
  private readonly latest = new ExpiringMap<Address, Sent>();

  /** Whether it has left by this next hop before. */
  isLooping(packet: Packet, nextHop: NextHop): boolean {
    const sent = this.latest.get(packet.destination);
    return !!sent && sameNextHop(sent.nextHop, nextHop) && hasComeRound(sent.packet, packet);
  }

  record(packet: Packet, nextHop: NextHop, nowMs: number): void {
    const { latest } = this;
    latest.expire(nowMs);
    if (latest.entries.size >= MAX_HELD_DESTINATIONS && !latest.has(packet.destination)) return;
    latest.set(packet.destination, { packet, nextHop, isSettled: false }, nowMs + KEPT_MS);
  }

  /** The link has been found working or in doubt. Returns the packets that were sent on it since the last time. */
  settle(nextHop: NextHop, nowMs: number): Packet[] {
    this.latest.expire(nowMs);
    const packets: Packet[] = [];
    for (const sent of this.latest.entries.values()) {
      if (sent.isSettled || !sameNextHop(sent.nextHop, nextHop)) continue;
      sent.isSettled = true;
      if (canBeResent(sent.packet)) packets.push(sent.packet);
    }
    return packets;
  }
}
