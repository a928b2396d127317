import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatAddress, hostPrefix, parsePrefix } from '../../../protocols/core/address.ts';
import { chain, diamond, lattice } from '../../../scripts/lab/topologies.ts';
import { oneWay, topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import {
  distances,
  orderedPairs,
  randomTopology,
  seeded,
  shortestNextHops,
} from '../../support/graphs.ts';
import {
  capture,
  converged,
  CONVERGENCE_MS,
  ip,
  listing,
  loneNode,
  olsrNetwork,
  tc,
} from '../../support/olsr.ts';

function expectShortestRoutes(network, topology) {
  const hops = distances(topology);
  const actual = {};
  const expected = {};
  for (const [from, to] of orderedPairs(topology.nodes)) {
    const route = network.node(from).engine.reports.explain(hostPrefix(network.node(to).address));
    const path = network.path(from, to);
    actual[`${from}-${to}`] = [
      path.length - 1,
      path.at(-1),
      route?.candidates.map(({ nextHop }) => nextHop),
    ];
    const nextHops = shortestNextHops(hops, from, to).map((via) =>
      formatAddress(network.node(via).address),
    );
    expected[`${from}-${to}`] =
      to in hops[from] ? [hops[from][to], to, nextHops] : [0, from, undefined];
  }
  expect(actual).toEqual(expected);
}

test.each(['all', 'selectors'])(
  'with TCs that list %s, routes and candidates match an independent search, also after cuts',
  { tags: 'slow' },
  (tcRedundancy) => {
    const matches = (topology, seed) => {
      const network = converged(topology, { seed, tcRedundancy });
      expectShortestRoutes(network, topology);

      network.air.cut(topology.links.filter((_, index) => (index + seed) % 7 === 0));
      network.run(2 * CONVERGENCE_MS);
      expectShortestRoutes(network, { ...topology, links: network.air.links });
    };
    fc.assert(fc.property(randomTopology, fc.nat(), matches), seeded(6));
  },
);

test("plain OLSR takes the paper's path, and fills only one table", { tags: 'slow' }, () => {
  const network = converged(lattice(3), { load: false });
  expect(network.path('b', 'r').join('-')).toBe('b-e-i-n-r');
  expect(Object.values(network.node('b').tables).map(({ size }) => size)).toEqual([18, 0, 0]);
});

test('the same seed gives the same packets', () => {
  const run = (seed) => {
    const network = olsrNetwork(diamond(), { seed });
    const packets = capture(network);
    network.run(10_000);
    return packets;
  };
  expect(run(1)).toEqual(run(1));
  expect(run(1)).not.toEqual(run(2));
});

test('a still mesh calculates no routes', { tags: 'slow' }, () => {
  const network = converged(lattice(3));
  const calculations = () => network.node('j').engine.reports.summary().counters.routeCalculations;
  const before = calculations();
  network.run(60_000);
  expect(calculations()).toBe(before);
});

test('nobody, near or far, routes through a node that will never relay', () => {
  const shortcut = [twoWay('c', 'x'), twoWay('x', 'g')];
  const topology = topologyOf(chain(8).links, ...shortcut);
  const network = converged(topology, { nodes: { x: { willingness: 0 } } });
  expect(network.path('a', 'h').join('')).toBe('abcdefgh');
  expect(network.path('a', 'x').join('')).toBe('abcx');
  expect(network.path('x', 'h').join('')).toBe('xgh');
});

test('no route leads to ourselves, to loopback or to multicast', () => {
  const { peer, reports } = loneNode();
  const b = peer('10.0.0.2');
  b.befriend({ others: ['10.0.0.3', '127.0.0.1'] });
  b.send(tc(1, '10.0.0.1', '224.0.0.1', '0.0.0.0'), { originator: ip('10.0.0.3') });
  b.send({ kind: 'mid', addresses: ['10.0.0.1', '255.255.255.255'].map(ip) });
  b.send({ kind: 'hna', networks: [{ address: ip('10.0.0.1'), netmask: 0xffffffff }] });
  expect(reports.routes().map(({ destination }) => destination)).toEqual([
    '10.0.0.2/32',
    '10.0.0.3/32',
  ]);
});

describe('several interfaces (§5)', () => {
  const bridged = topologyOf(
    twoWay('a', 'b'),
    twoWay('b', 'c'),
    twoWay('c', 'd', { channel: 1 }),
    twoWay('d', 'e', { channel: 1 }),
  );

  test('floods and routes cross from one channel to another, and reach every address', () => {
    const network = converged(bridged);
    expect(network.path('a', 'e').join('')).toBe('abcde');
    expect(network.path('e', 'a').join('')).toBe('edcba');
    expect(network.node('a').nextHop(ip('10.1.0.3'))).toEqual({
      interface: 'mesh0',
      address: ip('10.0.0.2'),
    });
    expect(network.node('d').nextHop(ip('10.0.0.3'))).toEqual({
      interface: 'mesh1',
      address: ip('10.1.0.3'),
    });
  });

  test("a neighbour's main address is not reached over its one-way link", () => {
    const network = converged(topologyOf(oneWay('b', 'a'), twoWay('a', 'b', { channel: 1 })));
    expect(network.node('a').nextHop(ip('10.0.0.2'))).toEqual({
      interface: 'mesh1',
      address: ip('10.1.0.2'),
    });
  });

  test('the neighbours of an interface that goes down are withdrawn by the next HELLO', () => {
    const network = converged(
      topologyOf(
        twoWay('a', 'b'),
        twoWay('b', 'd', { channel: 1 }),
        twoWay('a', 'c'),
        twoWay('c', 'd'),
      ),
    );
    expect(network.path('a', 'd').join('')).toBe('abd');
    network.node('b').dispatch({ type: 'interface-down', name: 'mesh1' });
    network.run(2100);
    expect(network.path('b', 'd').join('')).toBe('bacd');
  });

  test('routes go with their interface at once, and return with it', () => {
    const { node, peer, via } = loneNode();
    const b = peer('10.0.0.2');
    b.befriend();
    node.dispatch({ type: 'interface-down', name: 'mesh0' });
    expect(via('10.0.0.2')).toBeUndefined();
    node.dispatch({
      type: 'interface-up',
      interface: { name: 'mesh0', address: node.address, mtu: 1500 },
    });
    b.befriend();
    expect(via('10.0.0.2')).toBe('10.0.0.2');
  });

  test('a two-hop neighbour can be withdrawn under another of its addresses', () => {
    const { peer, via } = loneNode();
    const b = peer('10.0.0.2');
    b.befriend({ others: ['10.0.0.3'] });
    b.send({ kind: 'mid', addresses: [ip('10.1.0.3')] }, { originator: ip('10.0.0.3') });
    expect(via('10.1.0.3')).toBe('10.0.0.2');
    b.hello([listing('lost', 'none', '10.1.0.3')]);
    expect(via('10.0.0.3')).toBeUndefined();
  });

  test('a node that loses its main interface goes on under the other', () => {
    const network = converged(bridged);
    network.node('c').dispatch({ type: 'interface-down', name: 'mesh0' });
    network.run(CONVERGENCE_MS);
    const destinations = network
      .node('e')
      .engine.reports.routes()
      .map(({ destination }) => destination);
    expect(destinations).toEqual(['10.1.0.3/32', '10.1.0.4/32']);
  });
});

describe('announced networks (§12)', () => {
  const gateway = { announce: [parsePrefix('0.0.0.0/0')] };

  test('each node uses the nearest gateway, a gateway none, and all move when one dies', () => {
    const network = converged(chain(6), { nodes: { a: gateway, f: gateway } });
    const firstHops = (names) =>
      [...names].map((name) => network.node(name).nextHop(ip('192.0.2.1'))?.address);
    expect(firstHops('abcdef')).toEqual([
      undefined,
      ...['10.0.0.1', '10.0.0.2', '10.0.0.5', '10.0.0.6'].map(ip),
      undefined,
    ]);
    network.node('a').halt();
    network.run(CONVERGENCE_MS);
    expect(firstHops('bc')).toEqual(['10.0.0.3', '10.0.0.4'].map(ip));
  });

  test('more networks than fit a packet are split, and expire when no longer announced', () => {
    const nodes = {
      a: { announce: Array.from({ length: 200 }, (_, n) => parsePrefix(`192.168.${n}.0/24`)) },
    };
    const network = converged(chain(3), { nodes, mtu: 576 });
    expect(network.node('c').tables.all.size).toBe(202);
    nodes.a.announce = [];
    network.boot('a');
    network.run(CONVERGENCE_MS);
    expect(network.node('c').tables.all.size).toBe(2);
  });

  test('a prefix with host bits is ignored with one warning, and the rest is used', () => {
    const { peer, node, via, reports } = loneNode();
    const b = peer('10.0.0.2');
    const networks = ['192.168.1.1', '192.168.2.0'].map((text) => ({
      address: ip(text),
      netmask: 0xffffff00,
    }));
    b.befriend();
    b.send({ kind: 'hna', networks });
    b.send({ kind: 'hna', networks });
    expect([via('192.168.1.1'), via('192.168.2.1')]).toEqual([undefined, '10.0.0.2']);
    expect(node.log.slice(1)).toEqual([
      '10.0.0.2 announces 192.168.1.1/255.255.255.0, which is not a network',
    ]);
    expect(reports.summary().counters.ignoredPrefixes).toBe(2);
  });
});
