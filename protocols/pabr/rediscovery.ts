import type { Address } from '../core/address.ts';
import { ExpiringMap } from '../core/expiring-map.ts';
import { Limit } from '../core/limit.ts';
import { MAX_HELD_DESTINATIONS } from '../core/on-demand/parameters.ts';
import type { Searches } from '../core/on-demand/searches.ts';
import type { LinkMonitor } from '../core/probing/link-monitor.ts';
import type { Discovery } from './discovery.ts';
import type { Route } from './route-table.ts';

/** From one such flood for a destination to the next, at least. */
const REST_MS = 3000;
const MEMORY_MS = 15_000;

interface Flow {
  /** The fewest that the route has had since the last flood. */
  hops: number;
  floodedMs: number;
}

/**
 * RFC 3561 §6.12: each repair may lengthen a route, and every packet pays for that. So a source whose
 * route has grown floods again, while its packets go on. On a congested channel that can wait.
 */
export class Rediscovery {
  private readonly flows = new ExpiringMap<Address, Flow>({
    limit: new Limit(MAX_HELD_DESTINATIONS),
  });

  constructor(
    private readonly searches: Searches,
    private readonly discovery: Discovery,
    private readonly monitor: LinkMonitor,
  ) {}

  /** This node has sent a packet of its own by the route. */
  noteUse({ destination, path }: Route, nowMs: number): void {
    const { flows } = this;
    const hops = path.hopsTo(destination);
    flows.expire(nowMs);
    const flow = flows.get(destination) ?? { hops, floodedMs: -Infinity };
    flows.set(destination, flow, nowMs + MEMORY_MS);
    flow.hops = Math.min(flow.hops, hops);
    const isDue = hops > flow.hops && nowMs >= flow.floodedMs + REST_MS;
    if (!isDue || this.monitor.isCongested || !this.searches.takeSpareFlood(nowMs)) return;
    this.discovery.seekShorter(destination, hops, nowMs);
    this.noteFlood(destination, nowMs);
  }

  noteFlood(destination: Address, nowMs: number): void {
    const flow = this.flows.get(destination);
    if (flow) Object.assign(flow, { hops: Infinity, floodedMs: nowMs });
  }
}
