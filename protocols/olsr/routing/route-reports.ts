import { formatAddress, formatPrefix } from '../../core/address.ts';
import type { NextHop } from '../../core/engine.ts';
import type { NextHopReport, RouteExplanation, RouteReport } from '../../core/reports.ts';
import type { Comparison } from '../load/choice.ts';
import { giveReason } from '../load/reasons.ts';
import { inHops } from '../quality.ts';
import type { Route, RoutingTable } from './routing-table.ts';

function reportNextHop(nextHop: NextHop): NextHopReport {
  return { nextHop: formatAddress(nextHop.address), interface: nextHop.interface };
}

export function reportRoute({ destination: { prefix, node }, all, udp, tcp }: Route): RouteReport {
  return {
    destination: formatPrefix(prefix),
    node: formatAddress(node.address),
    hops: node.hops,
    cost: inHops(node.cost),
    tables: {
      ...(all && { all: reportNextHop(all) }),
      ...(udp && { udp: reportNextHop(udp) }),
      ...(tcp && { tcp: reportNextHop(tcp) }),
    },
  };
}

export function explainRoute(route: Route, { chooser, nodeFor }: RoutingTable): RouteExplanation {
  const { node, directLink } = route.destination;
  const choices = chooser?.choicesFor(node);
  const udp = chooser?.comparisons('udp', nodeFor)(node);
  const tcp = chooser?.comparisons('tcp', nodeFor)(node);

  const candidates = node.firstHops.links.map((link, index) => {
    const forUdp = udp?.candidates[index];
    const forTcp = tcp?.candidates[index];
    const weighed = forUdp && forTcp;
    return {
      ...reportNextHop((link.neighbor === directLink?.neighbor ? directLink : link).nextHop),
      cost: inHops(node.cost + (node.firstHops.excess[index] ?? 0)),
      load: weighed ? { udpKbps: forUdp.udpKbps, tcpSessions: forTcp.tcpSessions } : null,
      ownShare: weighed ? { udpKbps: forUdp.ownShare, tcpSessions: forTcp.ownShare } : null,
      assumed: forUdp?.assumed ?? false,
    };
  });

  if (!chooser || !choices || !udp || !tcp) {
    const all = 'the lowest address among the next hops on a shortest path';
    return { ...reportRoute(route), loadRule: null, candidates, reasons: { all } };
  }
  const { parameters } = chooser.loads;
  const reasonOf = (comparison: Comparison): string | undefined => {
    const current = comparison.candidates.find(
      ({ link }) => link === choices[comparison.table].link,
    );
    return current && giveReason(comparison, current, parameters);
  };
  const reasons = { all: 'follows the UDP table', udp: reasonOf(udp), tcp: reasonOf(tcp) };
  return { ...reportRoute(route), loadRule: parameters.rule, candidates, reasons };
}
