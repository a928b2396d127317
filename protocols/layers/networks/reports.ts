import { formatAddress, formatPrefix, type Prefix } from '../../core/address.ts';
import { amendSummary, type Reports, type RouteReport } from '../../core/reports.ts';
import type { Announcers, Network } from './announcers.ts';

/** Adds the networks that the engine itself has no route to. */
export function withTunnels(
  inner: Reports,
  announcers: Announcers,
  networkOf: (target: Prefix) => Network | undefined,
): Reports {
  const all = (): Network[] => [...announcers.networks.values()];
  const routeTo = (network: Network): RouteReport => {
    const { origin = 0, hops = 0 } = announcers.choose(network) ?? {};
    const [destination, node] = [formatPrefix(network.prefix), formatAddress(origin)];
    return { destination, node, hops, cost: hops, tables: {}, isTunnelled: true };
  };
  return {
    ...amendSummary(inner, {}),
    routes() {
      const routes = inner.routes();
      const known = new Set(routes.map(({ destination }) => destination));
      return routes.concat(
        all()
          .filter(({ prefix }) => !known.has(formatPrefix(prefix)))
          .map(routeTo),
      );
    },
    explain(target) {
      const [route, network] = [inner.explain(target), networkOf(target)];
      if (route ?? !network) return route;
      return { ...routeTo(network), loadRule: null, candidates: [], reasons: {} };
    },
    topology() {
      const topology = inner.topology();
      const heard = all().flatMap(({ prefix, announcers: nodes }) =>
        nodes.map(({ origin }) => ({ node: formatAddress(origin), prefix: formatPrefix(prefix) })),
      );
      const both = [...topology.networks, ...heard];
      const unique = new Map(both.map((one) => [`${one.node} ${one.prefix}`, one]));
      return { ...topology, networks: [...unique.values()] };
    },
  };
}
