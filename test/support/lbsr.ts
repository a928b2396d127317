import { DirectedGraph } from 'graphology';
import { bidirectional } from 'graphology-shortest-path';
import { BROADCAST, formatAddress } from '../../protocols/core/address.ts';
import { DISCOVERY_DEFAULTS } from '../../protocols/core/on-demand/parameters.ts';
import { PROBE_DEFAULTS } from '../../protocols/core/probing/parameters.ts';
import { createEngine as createNode } from '../../protocols/engines.ts';
import { POSITION_AT, routeNode } from '../../protocols/lbsr/data-header.ts';
import { DATA_PORT, LBSR_DEFAULTS, LBSR_PORT } from '../../protocols/lbsr/parameters.ts';
import { decodeMessage, encodeMessage, receiverOf } from '../../protocols/lbsr/wire.ts';
import { LOAD_DEFAULTS } from '../../protocols/olsr/load/parameters.ts';
import { OLSR_DEFAULTS } from '../../protocols/olsr/parameters.ts';
import { PABR_DEFAULTS } from '../../protocols/pabr/parameters.ts';
import { oneWay, topologyOf } from '../../scripts/lab/topology.ts';
import { VirtualNetwork } from '../../scripts/sim/network.ts';
import { letters } from './pabr.ts';

export const arrowsAlong = (line, options = {}) =>
  [...line.slice(1)].flatMap((node, index) => oneWay(line[index], node, options));
/** `arrows('abca')` is a ring of one-way links, and `arrows('aba')` a two-way link. */
export const arrows = (...all) => topologyOf(...all.map((line) => arrowsAlong(line)));

let serial = 0;

/** `protocol` is one for all, or one for each node's name. */
export function lbsrNetwork(protocol, topology, { seed = 1, delaySpreadMs = 1, ...lbsr } = {}) {
  const settings = {
    olsr: OLSR_DEFAULTS,
    load: LOAD_DEFAULTS,
    pabr: PABR_DEFAULTS,
    lbsr: { ...LBSR_DEFAULTS, ...lbsr },
    discovery: DISCOVERY_DEFAULTS,
    probe: PROBE_DEFAULTS,
  };
  const createEngine = (name, random) => createNode(protocol[name] ?? protocol, settings, random);
  const network = new VirtualNetwork(topology, { createEngine, seed, delaySpreadMs });
  const log = [];
  network.onSend = ({ name: sender }, { port, destination, payload }) => {
    if (port !== LBSR_PORT && port !== DATA_PORT) return;
    const message = port === DATA_PORT ? { kind: 'data' } : decodeMessage(payload);
    const receiver =
      port === DATA_PORT ? routeNode(payload, payload[POSITION_AT]) : receiverOf(message);
    const to = receiver === BROADCAST ? 'all' : topology.nodes[(receiver & 0xffff) - 1];
    log.push({ ...message, sender, to, isUnicast: destination !== BROADCAST, atMs: network.nowMs });
  };
  const reportsOf = (name) => network.node(name).engine.reports;
  const nameOf = (text) => topology.nodes[Number(text.split('.')[3]) - 1];

  return Object.assign(network, {
    log,
    reportsOf,
    sent: (kind) => log.filter((message) => message.kind === kind),
    floods: () => log.filter(({ kind, path }) => kind === 'lreq' && path.length === 1),
    /** The loops that messages of this kind were sent round. */
    tours: (kind) =>
      network
        .sent(kind)
        .filter(({ position }) => position === 1)
        .map(({ loop }) => letters(loop)),
    counters: (name) => reportsOf(name).summary().counters,
    total: (counter) =>
      topology.nodes.reduce((sum, name) => sum + network.counters(name)[counter], 0),
    /** Such as `a>b=c`, where `>` is a one-way hop and `?` one that has not been checked. */
    sourceRoute(from, to) {
      const address = formatAddress(network.node(to).address);
      const hops = reportsOf(from)
        .routes()
        .find(({ node }) => node === address)?.sourceRoute;
      const sign = { true: '>', false: '=', null: '?' };
      return hops && from + hops.map((hop) => sign[hop.oneWay] + nameOf(hop.to)).join('');
    },
    ping(from, to, waitMs = 500) {
      const ping = network.pings.send(from, to);
      network.run(waitMs);
      return ping;
    },
    /** Hands a node a control message, or raw bytes for one of its ports. */
    inject(name, source, message, port = LBSR_PORT) {
      const payload =
        message instanceof Uint8Array
          ? message
          : encodeMessage({ copies: 1, ...message }, ++serial);
      network.node(name).dispatch({ type: 'datagram', interface: 'mesh0', port, source, payload });
    },
  });
}

/** Tells whether each of two nodes reaches the other, by a search that shares no code with ours. */
export function loopOracle({ nodes, links }) {
  const graph = new DirectedGraph();
  for (const node of nodes) graph.addNode(node);
  for (const { from, to } of links) graph.mergeEdge(from, to);
  return (a, b) => Boolean(bidirectional(graph, a, b) && bidirectional(graph, b, a));
}
