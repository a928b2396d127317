import { type Address, formatAddress, hostPrefix } from '../core/address.ts';
import type { NextHop } from '../core/engine.ts';
import type { LogBuffer } from '../core/log-buffer.ts';
import type { LinkMonitor } from '../core/probing/link-monitor.ts';
import type { Traffic } from '../core/traffic.ts';
import type { Advertiser } from './advertiser.ts';
import { POOR_COST, SUSPICION_MS } from './parameters.ts';
import type { Link } from './repositories/link.ts';
import type { Repositories } from './repositories/repositories.ts';
import type { RoutingTable } from './routing/routing-table.ts';

/**
 * Finds broken links long before their HELLOs expire, and tells the mesh.
 *
 * A node that stops answering may have died, and then each of its neighbours would find that out in
 * turn, as the traffic tried it. So it is named as a suspect: for a moment all routes go round it
 * where they can, while all its neighbours probe it at once.
 */
export class Repair {
  constructor(
    private readonly state: Repositories,
    private readonly table: RoutingTable,
    private readonly advertiser: Advertiser,
    private readonly monitor: LinkMonitor,
    private readonly logBuffer: LogBuffer,
  ) {}

  noteUse(destination: Address, traffic: Traffic, nowMs: number): void {
    const route = this.table.lookup(hostPrefix(destination));
    const nextHop = route?.[traffic] ?? route?.all;
    const link = nextHop && this.state.links.get(nextHop.interface, nextHop.address);
    // A neighbour that would not answer is left to its HELLOs.
    if (!link?.isAdaptive || link.estimate.hasFailed) return;
    this.monitor.watch(link.nextHop, nowMs, { byCost: true });
    if (this.state.parameters.metric === 'hop') return;
    // A link that routes shun for being slow would otherwise never be found to have sped up.
    for (const other of this.state.links.all()) {
      const isWanted = other === link || (other.estimate.isSlow && other.state === 'symmetric');
      if (isWanted) this.monitor.measure(other.nextHop, nowMs);
    }
  }

  confirm(nextHop: NextHop, nowMs: number): void {
    this.state.links.update(nextHop, nowMs, (link) => link.confirm(nowMs));
  }

  fail(nextHop: NextHop, isHeard: boolean, nowMs: number): void {
    const { links, neighborhood, suspects } = this.state;
    const link = links.get(nextHop.interface, nextHop.address);
    if (link?.state !== 'symmetric') return;
    links.update(nextHop, nowMs, () => link.fail(isHeard, nowMs));
    const { neighbor } = link;
    this.logBuffer.info(`neighbour ${formatAddress(neighbor)} does not answer`);
    if (neighborhood.symmetric.get(neighbor)?.some(({ estimate }) => !estimate.hasFailed)) return;
    const isSuspect = !isHeard && !suspects.has(neighbor) && link.cost <= POOR_COST;
    if (isSuspect) suspects.set(neighbor, true, nowMs + SUSPICION_MS);
    this.advertiser.raiseAlarm(isSuspect ? [neighbor] : [], nowMs);
  }

  receiveSuspicion(suspect: Address, validityMs: number, nowMs: number): void {
    const { suspects, neighborhood } = this.state;
    suspects.extend(suspect, true, nowMs + Math.min(validityMs, SUSPICION_MS));
    for (const { isAdaptive, estimate, cost } of neighborhood.symmetric.get(suspect) ?? []) {
      if (isAdaptive && !estimate.hasFailed && cost <= POOR_COST)
        this.monitor.check(estimate.nextHop, nowMs, { byCost: true });
    }
  }

  /** A neighbour whose link has failed is heard again. */
  retry({ estimate }: Link, nowMs: number): void {
    if (estimate.hasFailed) this.monitor.ping(estimate.nextHop, nowMs);
  }
}
