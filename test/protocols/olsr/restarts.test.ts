import { expect, test } from 'vitest';
import { parsePrefix } from '../../../protocols/core/address.ts';
import { PROBE_PORT } from '../../../protocols/core/probing/parameters.ts';
import { sequenceLead } from '../../../protocols/core/sequence.ts';
import { chain } from '../../../scripts/lab/topologies.ts';
import { oneWay, topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import {
  capture,
  converged,
  ip,
  loneNode,
  messagesOf,
  olsrNetwork,
  tc,
} from '../../support/olsr.ts';
import { lines, linksAlong } from '../../support/pabr.ts';

const ADAPTIVE = { timers: 'adaptive' };
const UPDATE = { ttl: 1, hopCount: 254, validityMs: 60_000 };
const digestOf = (sent) => messagesOf(sent, 'digest').at(-1).body.hash;

test.each(['adaptive', 'rfc'])(
  "all nodes see the best of a neighbour's two links (%s)",
  (timers) => {
    const links = [
      linksAlong('abc'),
      linksAlong('aefgd'),
      oneWay('d', 'c'),
      twoWay('c', 'd', { channel: 1 }),
    ];
    const network = converged(topologyOf(...links), { timers });
    network.run(20_000);
    expect(network.path('a', 'd').join('')).toBe('abcd');
  },
);

test('a link that a neighbour lost while it restarted is not used', () => {
  const network = converged(lines('abceda'));
  network.air.cut(twoWay('b', 'c'));
  network.boot('b');
  network.run(1500);
  expect(network.path('a', 'c').join('')).toBe('adec');
});

test('a neighbour that comes back in the other dialect is lost at once', () => {
  const nodes = {};
  const network = converged(chain(2), { nodes });
  nodes.b = { metric: 'hop' };
  network.boot('b');
  network.run(500);
  expect(network.node('a').tables.all.size).toBe(0);
});

test('a neighbour that comes back as one that answers no probe is kept', () => {
  const nodes = {};
  const network = converged(chain(2), { nodes });
  network.pings.stream('a', 'b', 200, 100);
  nodes.b = { timers: 'rfc' };
  network.boot('b');
  network.node('b').listensOn = (port) => port !== PROBE_PORT;
  network.run(20_000);
  expect(network.node('a').engine.reports.neighbors()).toMatchObject([
    { state: 'symmetric', cost: 1 },
  ]);
});

test("a neighbour that relays someone's digest is not taken to answer probes", () => {
  const { network, peer, node, reports } = loneNode(ADAPTIVE);
  const b = peer('10.0.0.2');
  b.befriend();
  b.send({ kind: 'digest', hash: 1 }, { ttl: 1, originator: ip('10.0.0.3') });
  node.dispatch({ type: 'route-in-use', destination: b.address, traffic: 'all' });
  network.run(2000);
  expect(reports.summary().counters.probesSent).toBe(0);
});

test(
  'a neighbour that cannot ask is told everything again when it restarts',
  { tags: 'slow' },
  () => {
    const network = olsrNetwork(chain(5), { nodes: { e: { timers: 'rfc' } } });
    network.run(200_000);
    network.boot('e');
    network.run(9000);
    expect(network.node('e').tables.all.size).toBe(4);
  },
);

test('a node with fixed timers also drops the networks that a restarted node withdraws', () => {
  const nodes = { a: { announce: [parsePrefix('0.0.0.0/0')] }, b: { timers: 'rfc' } };
  const network = converged(chain(2), { nodes });
  expect(network.node('b').tables.all.size).toBe(2);
  nodes.a = {};
  network.boot('a');
  network.run(3000);
  expect(network.node('b').tables.all.size).toBe(1);
});

test.each([1, 2, 3, 4])('message numbers go on upward after a restart (%i)', (seed) => {
  const network = converged(chain(2), { seed });
  const packets = capture(network);
  const latest = () =>
    messagesOf(packets, 'lqHello').findLast(({ sender }) => sender === 'a').sequence;
  network.run(3000);
  const before = latest();
  network.boot('a');
  network.run(3000);
  expect(sequenceLead(latest(), before)).toBeGreaterThan(0);
});

test('an HNA that expires leaves the digest', () => {
  const { network, peer, sent } = loneNode({ ...ADAPTIVE, tcIntervalMs: 600_000 });
  const b = peer('10.0.0.2');
  b.befriend();
  b.send(tc(1, '10.0.0.1'), { validityMs: 60_000 });
  network.run(3000);
  const before = digestOf(sent);
  b.send({ kind: 'hna', networks: [{ address: 0, netmask: 0 }] });
  network.run(3000);
  expect(digestOf(sent)).not.toBe(before);
  network.run(6000);
  expect(digestOf(sent)).toBe(before);
});

test('an update from before a restart does not bring back old links', () => {
  const { peer, via } = loneNode(ADAPTIVE);
  const b = peer('10.0.0.2');
  const originator = ip('10.0.0.3');
  b.befriend({ others: ['10.0.0.3'] });
  b.send(tc(5000, '10.0.0.4'), { originator });
  b.send(tc(100, '10.0.0.5'), { originator });
  b.send(tc(5000, '10.0.0.4'), { originator, ...UPDATE });
  expect([via('10.0.0.4'), via('10.0.0.5')]).toEqual([undefined, '10.0.0.2']);
});

test('digests agree after a node has restarted under another of its addresses', () => {
  const network = converged(topologyOf(twoWay('a', 'b'), twoWay('b', 'c', { channel: 1 })));
  const [second, first] = network.node('b').radios;
  network.boot('b');
  for (const { name } of [first, second])
    network.node('b').dispatch({ type: 'interface-down', name });
  for (const radio of [first, second]) {
    network.node('b').dispatch({ type: 'interface-up', interface: { ...radio, mtu: 1500 } });
  }
  network.run(5000);
  const packets = capture(network);
  network.run(20_000);
  expect(messagesOf(packets, 'summary').length).toBeLessThan(4);
});
