import { BROADCAST } from '../../protocols/core/address.ts';
import { DISCOVERY_DEFAULTS } from '../../protocols/core/on-demand/parameters.ts';
import { PROBE_DEFAULTS, PROBE_PORT } from '../../protocols/core/probing/parameters.ts';
import { createEngine as createNode } from '../../protocols/engines.ts';
import { decodeProbe, encodeProbe } from '../../protocols/layers/probing/wire.ts';
import { OLSR_DEFAULTS } from '../../protocols/olsr/parameters.ts';
import { PABR_DEFAULTS, PABR_PORT } from '../../protocols/pabr/parameters.ts';
import { decodeMessage, encodeMessage } from '../../protocols/pabr/wire.ts';
import { topologyOf, twoWay } from '../../scripts/lab/topology.ts';
import { VirtualNetwork } from '../../scripts/sim/network.ts';

/** Node `a` is 10.0.0.1, and so on, as in a topology whose letters have no gap. */
export const at = (letter) => 0x0a000000 + letter.charCodeAt(0) - 96;
export const letters = (addresses) =>
  addresses.map((address) => String.fromCharCode((address & 255) + 96)).join('');
const spelled = (dotted) => letters(dotted.map((text) => Number(text.split('.')[3])));

/** `lines('abc', 'ad')` links a–b, b–c and a–d. */
export const linksAlong = (line, options = {}) =>
  [...line.slice(1)].flatMap((node, index) => twoWay(line[index], node, options));
export const lines = (...all) => topologyOf(...all.map((line) => linksAlong(line)));

export function pabrNetwork(topology, { seed = 1, delaySpreadMs = 1, macFeedback, ...pabr } = {}) {
  const settings = {
    olsr: OLSR_DEFAULTS,
    pabr: { ...PABR_DEFAULTS, ...pabr },
    discovery: DISCOVERY_DEFAULTS,
    probe: PROBE_DEFAULTS,
  };
  const createEngine = (_, random) => createNode('pabr', settings, random);
  const network = new VirtualNetwork(topology, { createEngine, seed, delaySpreadMs, macFeedback });
  const log = [];
  network.onSend = ({ name: sender }, { port, destination, payload }) => {
    const message = port === PROBE_PORT ? decodeProbe(payload) : decodeMessage(payload);
    const to = destination === BROADCAST ? 'all' : letters([destination]);
    log.push({ ...message, sender, to, atMs: network.nowMs });
  };
  const reportsOf = (name) => network.node(name).engine.reports;

  return Object.assign(network, {
    log,
    sent: (kind) => log.filter((message) => message.kind === kind),
    /** As their sources send them. A flood is one that may go as far as any path. */
    requests: () => log.filter(({ kind, path }) => kind === 'rreq' && path.length === 1),
    floods: () =>
      network.requests().filter(({ radius = Infinity }) => radius >= PABR_DEFAULTS.maxHops),
    counters: (name) => reportsOf(name).summary().counters,
    total: (counter) =>
      topology.nodes.reduce((sum, name) => sum + reportsOf(name).summary().counters[counter], 0),
    /** The path table, oldest first. `bc|d` is a path whose active part ends at c. */
    table: (name) =>
      reportsOf(name)
        .paths(network.nowMs)
        .map(({ nodes, activeLength }) =>
          [nodes.slice(0, activeLength), nodes.slice(activeLength)]
            .map(spelled)
            .filter(Boolean)
            .join('|'),
        ),
    /** The path that the route points at, as far as the destination. */
    chosen(name, to) {
      const path = reportsOf(name)
        .paths(network.nowMs)
        .find(({ routes }) => spelled(routes).includes(to));
      return path && spelled(path.nodes).split(to)[0] + to;
    },
    ping(from, to, waitMs = 500) {
      const ping = network.pings.send(from, to);
      network.run(waitMs);
      return ping;
    },
    /** Hands a node a message as if the last node of its path, or its reporter, had sent it. */
    inject(name, message, source = message.reporter ?? message.path.at(-1)) {
      const payload = message instanceof Uint8Array ? message : encodeMessage(message);
      const datagram = { type: 'datagram', interface: 'mesh0', port: PABR_PORT, source, payload };
      network.node(name).dispatch(datagram);
    },
  });
}

let serial = 0;

/** Paths are spelled as on the wire: they end with the neighbour that sends the message. */
export const rreq = (path, destination, fields = {}) => ({
  kind: 'rreq',
  id: 1,
  destinationOnly: false,
  destination: at(destination),
  path: [...path].map(at),
  ...fields,
});
export const rrep = (path, source, fields = {}) => ({
  kind: 'rrep',
  sequence: ++serial,
  id: 1,
  source: at(source),
  path: [...path].map(at),
  ...fields,
});
export const rerr = (reporter, link, unreachable = '', detour) => ({
  kind: 'rerr',
  reporter: at(reporter),
  brokenLink: link ? [...link].map(at) : undefined,
  unreachable: [...unreachable].map(at),
  ...(detour && { detour: { nodes: [...detour].map(at), remainingMs: 15_000 } }),
});
export const mark = (path, destination, marks) => ({
  kind: 'mark',
  sequence: ++serial,
  destination: at(destination),
  path: [...path].map(at),
  marks: [...marks].map(at),
});

/** One real node, `a`, among neighbours that acknowledge and answer, and say what the test tells. */
export function loneNode(options = {}) {
  const network = pabrNetwork({ nodes: ['a'], links: [] }, options);
  const node = network.node('a');
  const record = network.onSend;
  network.onSend = (sender, datagram) => {
    record(sender, datagram);
    const { kind, stamp, sequence } = network.log.at(-1);
    const payload =
      (kind === 'probe' && encodeProbe({ kind: 'answer', stamp })) ||
      (['rrep', 'mark'].includes(kind) && encodeMessage({ kind: 'ack', sequence }));
    const answer = { ...datagram, type: 'datagram', source: datagram.destination, payload };
    if (payload) network.at(network.nowMs + 1, () => node.dispatch(answer));
  };
  const hear = (...messages) => {
    for (const message of messages) {
      network.inject('a', message);
      network.run(40);
    }
  };
  let id = 100;
  return Object.assign(network, {
    hear,
    /** Each path comes with a flood of its own, for a node that is not there. */
    learn: (...paths) =>
      hear(...paths.map((path) => rreq([...path].reverse().join(''), 'z', { id: id++ }))),
    use(destination) {
      node.dispatch({ type: 'route-in-use', destination: at(destination), traffic: 'all' });
      network.run(100);
    },
    replies: () => network.sent('rrep').map(({ path, to }) => `${letters(path)} to ${to}`),
    errors: () =>
      network
        .sent('rerr')
        .map(({ brokenLink = [], unreachable, detour }) =>
          [brokenLink, unreachable, ...(detour ? [detour.nodes] : [])].map(letters),
        ),
  });
}

export const answered = (pings) => pings.filter(({ roundTripMs }) => roundTripMs !== undefined);
