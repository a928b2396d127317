import { formatAddress, formatPrefix, hostPrefix, type Prefix } from '../core/address.ts';
import { sortedEntries } from '../core/collections.ts';
import { reportLinks } from '../core/node-list.ts';
import type * as report from '../core/reports.ts';
import type { Neighbor } from './neighbors.ts';
import type { Path } from './path.ts';
import type { Route } from './route-table.ts';
import type { State } from './state.ts';

export function reportsOf(state: State): report.Reports {
  const { local, neighbors, paths, table, counters } = state;
  return {
    summary: () => ({
      address: local.mainAddress === undefined ? null : formatAddress(local.mainAddress),
      neighbors: [...neighbors.byAddress.values()].filter(({ twoWay }) => twoWay).length,
      routes: table.routes.size,
      mismatches: state.mismatches.report(),
      counters: Object.fromEntries(Object.entries(counters)),
    }),
    neighbors: () => [
      ...sortedEntries(neighbors.byAddress).map(([, neighbor]) =>
        reportNeighbor(neighbor, neighbor.twoWay ? 'symmetric' : 'pending'),
      ),
      ...[...neighbors.blacklist.entries.values()].map((neighbor) =>
        reportNeighbor(neighbor, 'asymmetric'),
      ),
    ],
    routes: () => sortedEntries(table.routes).map(([, route]) => reportRoute(state, route)),
    explain: (destination) => explainRoute(state, destination),
    topology: () => ({ links: knownLinks(state), aliases: [], networks: [] }),
    load: () => undefined,
    paths: (nowMs) =>
      paths.all().map((path) => ({
        nodes: path.nodes.map(formatAddress),
        activeLength: path.activeLength,
        ageMs: Math.round(nowMs - path.bornMs),
        remainingMs: Math.max(0, Math.round(paths.expiryOf(path.bornMs, 1) - nowMs)),
        used: path.used,
        routes: table.on(path).map(({ destination }) => formatAddress(destination)),
      })),
  };
}

function reportNeighbor(
  { address, nextHop }: Neighbor,
  state: report.NeighborReport['state'],
): report.NeighborReport {
  return {
    address: formatAddress(address),
    linkAddress: formatAddress(nextHop.address),
    interface: nextHop.interface,
    state,
    direction: state === 'symmetric' ? 'both' : 'in',
  };
}

function reportNextHop(state: State, path: Path): report.NextHopReport | undefined {
  const nextHop = state.firstHopOf(path)?.nextHop;
  return nextHop && { nextHop: formatAddress(nextHop.address), interface: nextHop.interface };
}

function reportRoute(state: State, { destination, path }: Route): report.RouteReport {
  const hops = path.hopsTo(destination);
  return {
    destination: formatPrefix(hostPrefix(destination)),
    node: formatAddress(destination),
    hops,
    cost: hops,
    tables: { all: reportNextHop(state, path) },
  };
}

function explainRoute(state: State, prefix: Prefix): report.RouteExplanation | undefined {
  const route = prefix.length === 32 ? state.table.routes.get(prefix.address) : undefined;
  if (!route) return undefined;
  const { destination, path } = route;
  const known = state.paths.all().filter((other) => other.hopsTo(destination) < Infinity);
  const byFirstHop = new Map(known.map((other) => [other.nodes[0], reportNextHop(state, other)]));
  const chosen = path.upTo(destination).map(formatAddress);
  return {
    ...reportRoute(state, route),
    loadRule: null,
    candidates: sortedEntries(byFirstHop).flatMap(([, nextHop]) =>
      nextHop ? { ...nextHop, load: null, ownShare: null, assumed: false } : [],
    ),
    reasons: { all: `follows ${chosen.join(' ')}, one of ${known.length} in "manetctl paths"` },
    path: chosen,
  };
}

/** The links on the active parts of our paths. */
function knownLinks({ self, paths }: State): report.TopologyReport['links'] {
  return reportLinks(paths.all().map(({ activeNodes }) => [self, ...activeNodes]));
}
