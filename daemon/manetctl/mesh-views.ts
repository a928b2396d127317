import { getOrCreate } from '../../protocols/core/collections.ts';
import type { NeighborReport, NodeLoadReport } from '../../protocols/core/reports.ts';
import type { Results } from '../model/control-protocol.ts';
import { describeMeasurement } from './status-view.ts';
import { type Cell, formatTable, paragraphs } from './table.ts';

const DIRECTIONS = { both: 'both ways', in: 'to us', out: 'from us', none: undefined };
const OLSR_HEADINGS = ['LQ', 'NLQ', 'COST', 'WILLINGNESS', 'MPR', 'SELECTS US', 'TWO-HOP'];

export function neighborsView({ neighbors, names }: Results['neighbors']): string {
  if (neighbors.length === 0) return 'No neighbours heard yet.';
  const olsr = neighbors.some(({ willingness }) => willingness !== undefined);
  const olsrCells = (link: NeighborReport): Cell[] => [
    ...[link.lq, link.nlq, link.cost].map((figure) => figure?.toFixed(2)),
    link.willingness,
    ...[link.mpr, link.mprSelector].map((flag) =>
      flag === undefined ? null : flag ? 'yes' : 'no',
    ),
    link.twoHopNeighbors?.length,
  ];
  return formatTable([
    [
      'NEIGHBOUR',
      'NAME',
      'LINK',
      'INTERFACE',
      'STATE',
      'DIRECTION',
      ...(olsr ? OLSR_HEADINGS : []),
    ],
    ...neighbors.map((link) => [
      link.address,
      names[link.address],
      link.linkAddress,
      link.interface,
      link.state,
      DIRECTIONS[link.direction],
      ...(olsr ? olsrCells(link) : []),
    ]),
  ]);
}

export function topologyView({ links, aliases, networks, names }: Results['topology']): string {
  if (links.length === 0) return 'No links known yet.';
  const byNode = new Map<string, string[]>();
  for (const { from, to } of links) getOrCreate(byNode, from, () => []).push(to);
  return paragraphs(
    formatTable(
      [['NODE', 'LINKS TO'], ...[...byNode].map(([node, to]) => [node, to.join(' ')])],
      names,
    ),
    aliases.length > 0 &&
      formatTable(
        [['NODE', 'ALSO AT'], ...aliases.map(({ node, address }) => [node, address])],
        names,
      ),
    networks.length > 0 &&
      formatTable(
        [['NODE', 'ANNOUNCES'], ...networks.map(({ node, prefix }) => [node, prefix])],
        names,
      ),
  );
}

export function loadView(load: Results['load']): string {
  const row = ({ address, transmitted, sensed }: NodeLoadReport, note = ''): Cell[] => [
    address + note,
    load.names[address],
    sensed.udpKbps,
    sensed.tcpSessions,
    transmitted.udpKbps,
    transmitted.tcpSessions,
  ];
  return paragraphs(
    formatTable([
      ['Load rule', load.loadRule],
      ...describeMeasurement(load.measurement),
      ...(load.measurement.busyTime ? [['Other networks', `${load.foreignKbps} kbit/s`]] : []),
    ]),
    formatTable([
      ['NODE', 'NAME', 'SENSED UDP KBIT/S', 'SENSED TCP', 'SENT UDP KBIT/S', 'HANDLED TCP'],
      ...(load.local ? [row(load.local, ' (this node)')] : []),
      ...load.nodes.map((node) => row(node)),
    ]),
  );
}
