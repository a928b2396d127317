import type { Address } from '../address.ts';
import { type NextHop, type Packet, sameNextHop } from '../engine.ts';
import { ExpiringMap } from '../expiring-map.ts';
import { canBeResent, fingerprintOf } from '../ipv4.ts';
import { Limit } from '../limit.ts';
import { MAX_HELD_DESTINATIONS } from './parameters.ts';

/** Long enough for a link to be doubted. */
const KEPT_MS = 1000;
/** A link may answer probes and yet lose every large frame. */
const MAX_RESENDS = 3;

interface Sent {
  readonly packet: Packet;
  readonly nextHop: NextHop;
  /** It has crossed its link, or has been taken to be sent again. */
  isSettled: boolean;
  resends: number;
}

/**
 * A copy of the last packet that the host sent towards each destination. The kernel keeps none, so this
 * is what saves the packet that finds a link broken.
 */
export class SentPackets {
  private readonly latest = new ExpiringMap<Address, Sent>({
    limit: new Limit(MAX_HELD_DESTINATIONS),
  });

  record(packet: Packet, nextHop: NextHop, nowMs: number): void {
    const { latest } = this;
    const earlier = this.earlier(packet, nowMs);
    const resends = earlier?.resends ?? 0;
    latest.set(packet.destination, { packet, nextHop, isSettled: false, resends }, nowMs + KEPT_MS);
  }

  /** The link has been found working, so what was sent on it has arrived. */
  confirm(nextHop: NextHop, nowMs: number): void {
    this.settle(nextHop, nowMs);
  }

  /** The link is in doubt. Returns the packets to send again. */
  takeBack(nextHop: NextHop, nowMs: number): Packet[] {
    return this.settle(nextHop, nowMs)
      .filter((sent) => sent.resends++ < MAX_RESENDS && canBeResent(sent.packet))
      .map(({ packet }) => packet);
  }

  private settle(nextHop: NextHop, nowMs: number): Sent[] {
    this.latest.expire(nowMs);
    const open = [...this.latest.entries.values()].filter(
      (sent) => !sent.isSettled && sameNextHop(sent.nextHop, nextHop),
    );
    for (const sent of open) sent.isSettled = true;
    return open;
  }

  private earlier(packet: Packet, nowMs: number): Sent | undefined {
    this.latest.expire(nowMs);
    const sent = this.latest.get(packet.destination);
    return sent && fingerprintOf(sent.packet) === fingerprintOf(packet) ? sent : undefined;
  }
}
