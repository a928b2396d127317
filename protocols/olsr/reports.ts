import { type Address, formatAddress, formatPrefix, type Prefix } from '../core/address.ts';
import { ascending, sortedEntries } from '../core/collections.ts';
import type { Mismatches } from '../core/mismatches.ts';
import type * as report from '../core/reports.ts';
import type { Counters } from './counters.ts';
import type { MprSet } from './mpr.ts';
import { FULL, inHops, lqOf, nlqOf } from './quality.ts';
import type { Repositories } from './repositories/repositories.ts';
import { explainRoute, reportRoute } from './routing/route-reports.ts';
import type { RoutingTable } from './routing/routing-table.ts';
import type { LoadShare } from './wire/load.ts';

const DIRECTIONS = { symmetric: 'both', asymmetric: 'in', pending: 'in', lost: 'none' } as const;

export class OlsrReports implements report.Reports {
  constructor(
    private readonly state: Repositories,
    private readonly mprs: MprSet,
    private readonly table: RoutingTable,
    private readonly counters: Readonly<Counters>,
    private readonly mismatches: Mismatches,
  ) {}

  summary(): report.Summary {
    const { mainAddress, neighborhood } = this.state;
    return {
      address: mainAddress === undefined ? null : formatAddress(mainAddress),
      neighbors: neighborhood.symmetric.size,
      routes: this.table.routes.size,
      mismatches: this.mismatches.report(),
      counters: { ...this.counters },
    };
  }

  neighbors(): report.NeighborReport[] {
    const { links, neighborhood } = this.state;
    return links
      .all()
      .sort((a, b) => a.neighbor - b.neighbor)
      .map(({ neighbor, nextHop, state, quality, cost }) => ({
        address: formatAddress(neighbor),
        linkAddress: formatAddress(nextHop.address),
        interface: nextHop.interface,
        state,
        direction: DIRECTIONS[state],
        lq: share(lqOf(quality)),
        nlq: share(nlqOf(quality)),
        cost: cost < Infinity ? inHops(cost) : null,
        willingness: neighborhood.willingnessOf(neighbor),
        mpr: this.mprs.has(neighbor),
        mprSelector: neighborhood.mprSelectors.has(neighbor),
        twoHopNeighbors: sortedEntries(this.byMainAddress(neighborhood.twoHop.row(neighbor)))
          .filter(([node]) => !neighborhood.symmetric.has(node))
          .map(([node]) => formatAddress(node)),
      }));
  }

  routes(): report.RouteReport[] {
    return sortedEntries(this.table.routes).map(([, route]) => reportRoute(route));
  }

  explain(destination: Prefix): report.RouteExplanation | undefined {
    const route = this.table.lookup(destination);
    return route && explainRoute(route, this.table);
  }

  topology(): report.TopologyReport {
    const { aliases, networks } = this.state;
    return {
      links: sortedEntries(this.knownLinks()).flatMap(([from, links]) =>
        sortedEntries(links).map(([to, cost]) => ({
          from: formatAddress(from),
          to: formatAddress(to),
          cost: inHops(cost),
        })),
      ),
      aliases: sortedEntries(aliases.entries).map(([address, node]) => ({
        node: formatAddress(node),
        address: formatAddress(address),
      })),
      networks: [...networks.rowKeys()].sort(ascending).flatMap((node) =>
        sortedEntries(networks.row(node)).map(([, prefix]) => ({
          node: formatAddress(node),
          prefix: formatPrefix(prefix),
        })),
      ),
    };
  }

  load(): report.LoadReport | undefined {
    const loads = this.table.chooser?.loads;
    if (!loads) return undefined;
    const { mainAddress } = this.state;
    return {
      loadRule: loads.parameters.rule,
      local: mainAddress === undefined ? null : reportLoad(mainAddress, loads.advertisement()),
      foreignKbps: loads.foreignKbps,
      nodes: sortedEntries(loads.advertised.entries).map(([node, load]) => reportLoad(node, load)),
    };
  }

  paths(): undefined {
    return undefined;
  }

  /** Our own links, our neighbours' from their HELLOs, and the others' from their TCs. */
  private knownLinks(): Map<Address, ReadonlyMap<Address, number>> {
    const { mainAddress, neighborhood, topology } = this.state;
    const known = new Map<Address, ReadonlyMap<Address, number>>();
    // The last TC of a node that has gone stays valid for minutes.
    for (const node of topology.links.rowKeys()) {
      if (this.table.reaches(node)) known.set(node, topology.links.row(node));
    }
    if (mainAddress === undefined) return known;

    const own = new Map<Address, number>();
    for (const [neighbor, [link]] of neighborhood.symmetric) {
      if (!link || link.cost === Infinity) continue;
      own.set(neighbor, link.cost);
      const theirs = this.byMainAddress(neighborhood.twoHop.row(neighbor));
      // A HELLO gives only the loss. Routes go by the cost in the TC.
      for (const [node, cost] of topology.links.row(neighbor)) {
        if (theirs.has(node)) theirs.set(node, cost);
      }
      known.set(neighbor, theirs.set(mainAddress, link.cost));
    }
    return known.set(mainAddress, own);
  }

  private byMainAddress(links: ReadonlyMap<Address, number>): Map<Address, number> {
    const usable = [...links].filter(([, cost]) => cost < Infinity);
    return new Map(usable.map(([listed, cost]) => [this.state.mainAddressOf(listed), cost]));
  }
}

function share(ofFull: number): number {
  return Math.round((100 * ofFull) / FULL) / 100;
}

function reportLoad(node: Address, { transmitted, sensed }: LoadShare): report.NodeLoadReport {
  return { address: formatAddress(node), transmitted, sensed };
}
