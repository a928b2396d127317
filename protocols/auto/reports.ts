import { parsePrefix, type Prefix } from '../core/address.ts';
import { addCounters, type ModeReport, type Reports } from '../core/reports.ts';

/** What the first engine knows, and then what only the second does. Counters of one name add up. */
export function mergeReports(primary: Reports, fallback: Reports): Reports {
  const routes: Reports['routes'] = () =>
    union(primary.routes(), fallback.routes(), ({ destination }) => destination);
  return {
    summary() {
      const summary = primary.summary();
      const { counters, mismatches } = fallback.summary();
      return {
        ...summary,
        routes: routes().length,
        mismatches: union(summary.mismatches, mismatches, ({ address }) => address),
        counters: addCounters(summary.counters, counters),
      };
    },
    neighbors: () => {
      const known = primary.neighbors();
      const alive = known.filter(({ state }) => state !== 'lost');
      const others = union(fallback.neighbors(), known, ({ address }) => address);
      return union(alive, others, ({ address }) => address);
    },
    routes,
    // A source route is for one host, and so beats a wider route such as a gateway's.
    explain: (destination) => fallback.explain(destination) ?? primary.explain(destination),
    topology() {
      const topology = primary.topology();
      const links = union(
        topology.links,
        fallback.topology().links,
        ({ from, to }) => `${from} ${to}`,
      );
      return { ...topology, links };
    },
    load: () => primary.load(),
    paths: (nowMs) => primary.paths(nowMs),
  };
}

/** Each route as the engine that it comes from has it. The neighbours and the map are OLSR's in both modes. */
export function hybridReports(
  olsr: Reports,
  pabr: Reports,
  isOnDemand: (prefix: Prefix) => boolean,
  mode: () => ModeReport,
): Reports {
  const routesOf = (reports: Reports): ReturnType<Reports['routes']> =>
    reports.routes().filter(({ destination }) => {
      const prefix = parsePrefix(destination);
      return prefix && isOnDemand(prefix) === (reports === pabr);
    });
  const routes: Reports['routes'] = () => [...routesOf(olsr), ...routesOf(pabr)];
  return {
    summary() {
      const summary = olsr.summary();
      const counters = addCounters(summary.counters, pabr.summary().counters);
      return { ...summary, routes: routes().length, counters, mode: mode() };
    },
    neighbors: () => olsr.neighbors(),
    routes,
    explain: (destination) => (isOnDemand(destination) ? pabr : olsr).explain(destination),
    topology: () => olsr.topology(),
    load: () => olsr.load(),
    paths: (nowMs) => pabr.paths(nowMs),
  };
}

function union<T>(first: readonly T[], second: readonly T[], keyOf: (item: T) => string): T[] {
  const taken = new Set(first.map(keyOf));
  return [...first, ...second.filter((item) => !taken.has(keyOf(item)))];
}
