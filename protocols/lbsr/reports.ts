import { type Address, formatAddress, formatPrefix, hostPrefix } from '../core/address.ts';
import { sortedEntries } from '../core/collections.ts';
import { hopsOf, reportLinks } from '../core/node-list.ts';
import type * as report from '../core/reports.ts';
import type { Link } from './links.ts';
import type { Route, Routes } from './routes.ts';
import type { State } from './state.ts';

export function reportsOf(state: State, { byDestination: routes }: Routes): report.Reports {
  const { local, links, counters } = state;
  const neighbors = (): report.NeighborReport[] =>
    sortedEntries(links.byNeighbor.entries).map(([node, link]) => reportLink(state, node, link));
  return {
    summary: () => ({
      address: local.mainAddress === undefined ? null : formatAddress(local.mainAddress),
      neighbors: links.byNeighbor.entries.size,
      routes: routes.size,
      mismatches: state.mismatches.report(),
      counters: Object.fromEntries(Object.entries(counters)),
    }),
    neighbors,
    routes: () => sortedEntries(routes).map(([, route]) => reportRoute(route)),
    explain({ address, length }) {
      const route = length === 32 ? routes.get(address) : undefined;
      if (!route) return undefined;
      const all = `a loop that returns by ${route.trip.back.map(formatAddress).join(' ')}`;
      const path = route.trip.out.slice(1).map(formatAddress);
      return { ...reportRoute(route), loadRule: null, candidates: [], reasons: { all }, path };
    },
    topology: () => ({
      links: knownLinks([...routes.values()]),
      aliases: [],
      networks: [],
    }),
    load: () => undefined,
    paths: () => undefined,
  };
}

function knownLinks(routes: readonly Route[]): report.LinkReport[] {
  const links = reportLinks(routes.flatMap(({ trip }) => [trip.out, trip.back]));
  const twoWay = routes
    .flatMap((route) => reportRoute(route).sourceRoute ?? [])
    .filter(({ oneWay }) => oneWay === false);
  const reverses = new Set([
    ...links.map(({ from, to }) => `${to} ${from}`),
    ...twoWay.map(({ from, to }) => `${from} ${to}`),
  ]);
  return links.map((link) =>
    reverses.has(`${link.from} ${link.to}`) ? link : { ...link, oneWay: true },
  );
}

/** A neighbour that we do not hear is sent to on every interface. */
function reportLink({ local, links }: State, neighbor: Address, link: Link): report.NeighborReport {
  const direction = links.directionOf(link);
  return {
    address: formatAddress(neighbor),
    linkAddress: formatAddress(link.heardAt?.address ?? neighbor),
    interface: link.heardAt?.interface ?? local.interfaces.map(({ name }) => name).join(),
    state: direction === 'both' ? 'symmetric' : 'asymmetric',
    direction,
  };
}

function reportRoute({ destination, trip, oneWay }: Route): report.RouteReport {
  const hops = hopsOf(trip.out);
  return {
    destination: formatPrefix(hostPrefix(destination)),
    node: formatAddress(destination),
    hops: hops.length,
    cost: hops.length,
    tables: {},
    sourceRoute: hops.map(([from, to]) => ({
      from: formatAddress(from),
      to: formatAddress(to),
      oneWay: oneWay?.includes(from) ?? null,
    })),
  };
}
