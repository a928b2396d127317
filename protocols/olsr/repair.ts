import { type Address, formatAddress, hostPrefix } from '../core/address.ts';
import type { NextHop, Traffic } from '../core/engine.ts';
import type { Logbook } from '../core/logbook.ts';
import type { Watcher } from '../core/probing/prober.ts';
import type { Advertiser } from './advertiser.ts';
import { SUSPICION_MS } from './parameters.ts';
import type { Link } from './repositories/link.ts';
import type { Repositories } from './repositories/repositories.ts';
import type { RoutingTable } from './routing/routing-table.ts';

/** A link counts as carrying traffic for this long after a packet. */
const IN_USE_MS = 3000;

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
    private readonly watcher: Watcher,
    private readonly logbook: Logbook,
  ) {}

  noteUse(destination: Address, traffic: Traffic, nowMs: number): void {
    const route = this.table.lookup(hostPrefix(destination));
    const nextHop = route?.[traffic] ?? route?.all;
    const link = nextHop && this.state.links.get(nextHop.interface, nextHop.address);
    if (!link) return;
    link.usedMs = nowMs;
    this.watch(link, nowMs);
  }

  confirm(nextHop: NextHop, loss: number, nowMs: number): void {
    this.state.links.update(nextHop, nowMs, (link) => link.confirm(loss, nowMs));
  }

  fail(nextHop: NextHop, nowMs: number): void {
    this.state.links.update(nextHop, nowMs, (link) => {
      const { neighbor, state, hasFailed } = link;
      link.fail(nowMs);
      if (hasFailed || state !== 'symmetric') return;
      this.logbook.info(`neighbour ${formatAddress(neighbor)} does not answer`);
      if (this.state.unrest.isHigh && nowMs - link.usedMs > IN_USE_MS) return;
      this.state.suspects.set(neighbor, true, nowMs + SUSPICION_MS);
      this.advertiser.raiseAlarm(neighbor, nowMs);
    });
  }

  receiveSuspicion(suspect: Address, validityMs: number, nowMs: number): void {
    const { suspects, neighborhood } = this.state;
    suspects.extend(suspect, true, nowMs + Math.min(validityMs, SUSPICION_MS));
    for (const link of neighborhood.symmetric.get(suspect) ?? []) {
      if (!link.hasFailed) this.watch(link, nowMs);
    }
  }

  probeDoubtedLinks(nowMs: number): void {
    for (const link of this.state.links.takeDoubted()) this.watch(link, nowMs);
  }

  /** A neighbour that would not answer is left to the RFC's timers. */
  private watch({ isAdaptive, nextHop, roundTripLoss }: Link, nowMs: number): void {
    if (!isAdaptive) return;
    const isCrowded = this.state.channel.isCrowded || this.state.unrest.isHigh;
    this.watcher.watch(nextHop, nowMs, { loss: roundTripLoss, isCrowded });
  }
}
