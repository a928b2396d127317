/** NetJSON (draft-capoano-kaplan-netjson): a NetworkGraph, and NetworkRoutes. */
import { namesIn, type Subject } from '../daemon-view.ts';
import { version } from '../../../package.json';
import { lossAtCost } from '../../../protocols/core/links/link-estimate.ts';
import { graphOf, type GraphLink } from '../../model/graph.ts';

function heading(type: string, { protocol, metric, reports }: Subject): object {
  return { type, protocol, version, metric, router_id: reports.summary().address ?? undefined };
}

export function networkGraph(subject: Subject): object {
  const { nodes, links, aliases } = graphOf(subject.reports);
  const names = namesIn(subject);
  return {
    ...heading('NetworkGraph', subject),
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

export function networkRoutes(subject: Subject): object {
  const neighbors = subject.reports.neighbors();
  const routes = subject.reports
    .routes()
    .map(({ destination, cost, hops, tables, sourceRoute }) => {
      const next = tables.all?.nextHop ?? sourceRoute?.[0]?.to;
      const device =
        tables.all?.interface ??
        neighbors.find(({ address }) => address === next)?.interface ??
        subject.interfaces.status[0]?.name;
      const properties = {
        hops,
        udp_next: tables.udp?.nextHop,
        tcp_next: tables.tcp?.nextHop,
        source_route: sourceRoute?.map(({ to }) => to),
      };
      return { destination, next, device, cost, properties };
    });
  return { ...heading('NetworkRoutes', subject), routes: routes.filter(({ next }) => next) };
}
