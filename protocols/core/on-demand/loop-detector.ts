import { type NextHop, type Packet, sameNextHop } from '../engine.ts';
import { ExpiringMap } from '../expiring-map.ts';
import { fingerprintOf, ttlOf } from '../ipv4.ts';
import { Limit } from '../limit.ts';

/** Long enough for a packet to go round a loop. */
const KEPT_MS = 1000;
const MAX_PACKETS = 2048;
/** A copy that was sent again may be a hop later than its original, but no loop is that short. */
const SHORTEST_LOOP = 2;

interface Departure {
  readonly nextHop: NextHop;
  readonly ttl: number;
}

/**
 * A packet that leaves twice by one next hop shows a loop. Each packet is remembered by itself, since
 * a repair releases several at once, and they go round together.
 */
export class LoopDetector {
  private readonly departures = new ExpiringMap<number, Departure>({
    limit: new Limit(MAX_PACKETS),
  });

  isLooping(packet: Packet, nextHop: NextHop, nowMs: number): boolean {
    this.departures.expire(nowMs);
    const earlier = this.departures.get(fingerprintOf(packet));
    if (!earlier || !sameNextHop(earlier.nextHop, nextHop)) return false;
    return ttlOf(packet) <= earlier.ttl - SHORTEST_LOOP;
  }

  record(packet: Packet, nextHop: NextHop, nowMs: number): void {
    this.departures.expire(nowMs);
    this.departures.set(fingerprintOf(packet), { nextHop, ttl: ttlOf(packet) }, nowMs + KEPT_MS);
  }
}
