import { addCounters, type Reports } from '../core/reports.ts';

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

function union<T>(first: readonly T[], second: readonly T[], keyOf: (item: T) => string): T[] {
  const taken = new Set(first.map(keyOf));
  return [...first, ...second.filter((item) => !taken.has(keyOf(item)))];
}
