import type { Address } from '../core/address.ts';
import type { NextHop } from '../core/engine.ts';
import { ExpiringMap } from '../core/expiring-map.ts';
import type { LocalNode } from '../core/local-node.ts';
import type { NeighborReport } from '../core/reports.ts';
import { MAX_LINKS } from './parameters.ts';

export class Link {
  /** Where we last heard the neighbour. */
  heardAt: NextHop | undefined;
  heardMs = -Infinity;
  /** When a loop last led from us to it. */
  reachedMs = -Infinity;
  /** Where and when we last heard it pass on a message that it had from us. */
  twoWayAt: NextHop | undefined;
  twoWayMs = -Infinity;
}

/**
 * Which way each link works. It costs no message: a link is two-way while the next hop is overheard
 * passing on what we sent it, and every route in use has checks to overhear.
 */
export class Links {
  readonly byNeighbor = new ExpiringMap<Address, Link>();

  constructor(
    private readonly local: LocalNode,
    private readonly trustMs: number,
    private readonly memoryMs: number,
  ) {}

  hear(neighbor: Address, from: NextHop, heardUs: boolean, nowMs: number): void {
    const link = this.touch(neighbor, nowMs);
    link.heardAt = from;
    link.heardMs = nowMs;
    const known = this.unicastTo(neighbor, nowMs);
    const { isWired } = this.local;
    if (!heardUs || (known && isWired(known) && !isWired(from))) return;
    link.twoWayAt = from;
    link.twoWayMs = link.reachedMs = nowMs;
  }

  reach(neighbor: Address, nowMs: number): void {
    this.touch(neighbor, nowMs).reachedMs = nowMs;
  }

  /** Undefined unless the link is known to be two-way, as unicast needs for its ARP and its ACK. */
  unicastTo(neighbor: Address, nowMs: number): NextHop | undefined {
    const link = this.byNeighbor.get(neighbor);
    return link && nowMs - link.twoWayMs < this.trustMs ? link.twoWayAt : undefined;
  }

  /** A neighbour is no longer taken to be heard if it stayed silent while we sent to it. */
  directionOf({ heardMs, reachedMs }: Link): NeighborReport['direction'] {
    if (heardMs < reachedMs - this.trustMs) return 'out';
    return reachedMs < heardMs - this.memoryMs ? 'in' : 'both';
  }

  forgetInterface(name: string): void {
    for (const [neighbor, { heardAt, twoWayAt }] of this.byNeighbor.entries) {
      if ([heardAt?.interface, twoWayAt?.interface].includes(name))
        this.byNeighbor.delete(neighbor);
    }
  }

  /** A link that finds no room is merely never known to be two-way. */
  private touch(neighbor: Address, nowMs: number): Link {
    const { byNeighbor } = this;
    const known = byNeighbor.get(neighbor);
    const link = known ?? new Link();
    if (known || byNeighbor.entries.size < MAX_LINKS) {
      byNeighbor.set(neighbor, link, nowMs + this.memoryMs);
    }
    return link;
  }
}
