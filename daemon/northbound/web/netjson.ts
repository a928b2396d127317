/** NetJSON (draft-capoano-kaplan-netjson): a NetworkGraph, and NetworkRoutes. */
import { version } from '../../../package.json';
import { lossAtCost } from '../../../protocols/core/links/link-estimate.ts';
import { type GraphLink, graphOf } from '../../model/graph.ts';
import { type DaemonView, namesIn } from '../daemon-view.ts';

function heading(type: string, { protocol, metric, reports }: DaemonView): object {
  return { type, protocol, version, metric, router_id: reports.summary().address ?? undefined };
}

export function networkGraph(view: DaemonView): object {
  const { nodes, links, aliases } = graphOf(view.reports);
  const names = namesIn(view);
  return {
    ...heading('NetworkGraph', view),
    nodes: nodes.map((id) => {
      const others = aliases.filter(({ node }) => node === id).map(({ address }) => address);
      return { id, label: names[id], local_addresses: others.length > 0 ? others : undefined };
    }),
    links: links.map((link) => {
      const { source, target, cost } = link;
      const [forward_delivery, reverse_delivery] = deliveryOf(link);
      return { source, target, cost, properties: { forward_delivery, reverse_delivery } };
    }),
  };
}

/** Of a distant link only the cost is known, and it is put down to equal loss both ways. */
function deliveryOf({ delivery, oneWay, cost }: GraphLink): readonly [number, number] {
  const each = Math.round(100 * Math.sqrt(1 - lossAtCost(cost))) / 100;
  return delivery ?? [each, oneWay ? 0 : each];
}

export function networkRoutes(view: DaemonView): object {
  const neighbors = view.reports.neighbors();
  const routes = view.reports.routes().map(({ destination, cost, hops, tables, sourceRoute }) => {
    const next = tables.all?.nextHop ?? sourceRoute?.[0]?.to;
    const device =
      tables.all?.interface ??
      neighbors.find(({ address }) => address === next)?.interface ??
      view.interfaces.status[0]?.name;
    const properties = {
      hops,
      udp_next: tables.udp?.nextHop,
      tcp_next: tables.tcp?.nextHop,
      source_route: sourceRoute?.map(({ to }) => to),
    };
    return { destination, next, device, cost, properties };
  });
  return { ...heading('NetworkRoutes', view), routes: routes.filter(({ next }) => next) };
}
