import fc from 'fast-check';
import { DirectedGraph } from 'graphology';
import { dijkstra } from 'graphology-shortest-path';
import { describe, expect, test } from 'vitest';
import {
  BROADCAST,
  formatAddress,
  hostPrefix,
  parsePrefix,
} from '../../../protocols/core/address.ts';
import { seededRandom } from '../../../protocols/core/random.ts';
import { qualityOf } from '../../../protocols/olsr/quality.ts';
import { chain, diamond } from '../../../scripts/lab/topologies.ts';
import { oneWay, topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import { seeded } from '../../support/graphs.ts';
import {
  capture,
  converged,
  ip,
  listing,
  loneNode,
  messagesOf,
  olsrNetwork,
} from '../../support/olsr.ts';

test('each direction of a link is measured', () => {
  const network = olsrNetwork(topologyOf(oneWay('a', 'b', { loss: 0.4 }), oneWay('b', 'a')));
  network.run(600_000);
  const [[fromA], [fromB]] = ['a', 'b'].map((name) =>
    network.node(name).engine.reports.neighbors(),
  );
  expect([fromA.lq, fromB.nlq]).toEqual([1, 1]);
  expect(Math.abs(fromA.nlq - 0.6)).toBeLessThan(0.15);
  expect(Math.min(fromA.cost, fromB.cost)).toBeGreaterThan(1 / fromA.nlq);
});

test.each([
  ['etx', 'abc'],
  ['hop', 'ac'],
])('beside a link with 50%% loss, %s takes %s', (metric, path) => {
  const triangle = topologyOf(twoWay('a', 'b'), twoWay('b', 'c'), twoWay('a', 'c', { loss: 0.5 }));
  const network = converged(triangle, { metric });
  const paths = Array.from(
    { length: 300 },
    () => (network.run(1000), network.path('a', 'c').join('')),
  );
  expect(paths.filter((taken) => taken === path).length).toBeGreaterThanOrEqual(294);
});

/** Node `a`, told by its neighbours of links with these qualities. Each is [from, to, lq]. */
function toldOf(links, options = {}) {
  const lone = loneNode({ metric: 'etx', ...options });
  const address = (node) => `10.0.0.${node}`;
  const peers = new Map();
  let ansn = 0;
  const tell = (all) => {
    const from = (node) => all.filter((link) => link[0] === node);
    const rated = (some) => ({
      addresses: some.map(([, to]) => ip(address(to))),
      qualities: some.map(([, , lq]) => qualityOf(lq, 255)),
    });
    for (const [, neighbor, lq] of from(1)) {
      if (!peers.has(neighbor)) peers.set(neighbor, lone.peer(address(neighbor)));
      const group = {
        ...listing('symmetric', 'symmetric'),
        ...rated([[0, 1, lq], ...from(neighbor)]),
      };
      for (let count = 0; count < 5; count++)
        peers.get(neighbor).hello([group], { validityMs: 3e6 });
    }
    for (const node of new Set(all.map(([start]) => start))) {
      const { addresses: neighbors, qualities } = rated(from(node));
      const header = { originator: ip(address(node)), validityMs: 3e6 };
      [...peers.values()][0].send({ kind: 'lqTc', ansn: ++ansn, neighbors, qualities }, header);
    }
  };
  tell(links);
  return { ...lone, tell, peers };
}

test(
  'candidates are the next hops within 0.9 of the best cost, and all are nearer',
  { tags: 'slow' },
  () => {
    const node = fc.integer({ min: 2, max: 9 });
    const lq = fc.constantFrom(255, 255, 240, 220, 200, 150, 100);
    const links = (from, share, size) =>
      fc.uniqueArray(fc.tuple(from, node, share), { selector: ([a, b]) => `${a} ${b}`, ...size });
    const matches = (own, others) => {
      const graph = new DirectedGraph();
      const all = [...own, ...others.filter(([from, to]) => from !== to)];
      for (const [from, to, share] of all)
        graph.mergeEdge(from, to, { weight: Math.round(255_000 / share) });
      const distance = (from, to) => {
        const path = dijkstra.bidirectional(graph, `${from}`, `${to}`);
        return path
          ?.slice(1)
          .reduce((sum, at, hop) => sum + graph.getEdgeAttribute(path[hop], at, 'weight'), 0);
      };
      const { reports } = toldOf(all);
      for (const to of graph.nodes().filter((other) => other !== '1')) {
        const best = distance(1, to);
        const near = own
          .map(([, via]) => via)
          .filter(
            (via) => graph.getEdgeAttribute(1, via, 'weight') + distance(via, to) <= best + 900,
          )
          .sort();
        const route = reports.explain(hostPrefix(ip(`10.0.0.${to}`)));
        expect(route?.candidates.map(({ nextHop }) => nextHop) ?? []).toEqual(
          near.map((via) => `10.0.0.${via}`),
        );
        for (const via of near) expect(distance(via, to)).toBeLessThan(best);
        if (route)
          expect(
            route.candidates.find(({ nextHop }) => nextHop === route.tables.all.nextHop).cost,
          ).toBe(route.cost);
      }
    };
    const own = links(fc.constant(1), fc.constant(255), { minLength: 2, maxLength: 4 });
    fc.assert(
      fc.property(own, links(node, lq, { minLength: 12, maxLength: 24 }), matches),
      seeded(50),
    );
  },
);

test('a link under a tenth either way is not used', () => {
  const { via } = toldOf([
    [1, 2, 255],
    [2, 3, 24],
    [2, 4, 26],
    [1, 5, 24],
  ]);
  expect([3, 4, 5].map((node) => via(`10.0.0.${node}`))).toEqual([
    undefined,
    '10.0.0.2',
    undefined,
  ]);
});

test.each([
  [0.05, 'acd'],
  [0.3, 'abd'],
])(
  'load moves a route onto a link with %f loss only if that is nearly as good',
  { tags: 'slow' },
  (loss, path) => {
    const network = converged(topologyOf(diamond().links, twoWay('b', 'e')));
    network.air.connect(twoWay('c', 'd', { loss }));
    network.run(200_000);
    expect(network.path('a', 'd').join('')).toBe('abd');
    network.flows = [{ from: 'e', to: 'b', udpKbps: 1000 }];
    network.run(30_000);
    expect(network.path('a', 'd').join('')).toBe(path);
  },
);

/** a's neighbours 2 and 3 lead to the gateways 4 and 5, by links of these qualities. */
function besideGateways() {
  const linksWith = (lq) => [
    [1, 2, 255],
    [1, 3, 255],
    [2, 4, lq],
    [3, 5, 200],
  ];
  const lone = toldOf(linksWith(255));
  const hna = { kind: 'hna', networks: [{ address: 0, netmask: 0 }] };
  for (const gateway of ['10.0.0.4', '10.0.0.5']) {
    lone.peers.get(2).send(hna, { originator: ip(gateway), validityMs: 3e6 });
  }
  return { ...lone, linksWith };
}

test('a gateway is chosen by cost, and kept until another is clearly nearer', () => {
  const { via, tell, linksWith } = besideGateways();
  const gatewayWith = (lq) => (tell(linksWith(lq)), via('192.0.2.1').at(-1));
  expect([255, 150, 120, 255, 200].map(gatewayWith)).toEqual([...'22333']);
});

test('load makes no detour to a gateway that is kept although another is nearer', () => {
  const { via, tell, linksWith, peers, network } = besideGateways();
  const busy = { udpKbps: 1000, tcpSessions: 0 };
  const idle = { udpKbps: 0, tcpSessions: 0 };
  const waysWith = (lq, detourLq) => {
    tell([...linksWith(lq), [3, 4, detourLq]]);
    for (const [neighbor, sensed] of [
      [2, busy],
      [3, idle],
    ]) {
      const load = {
        kind: 'load',
        totalKbps: 0,
        transmitted: idle,
        sensed,
        conversations: new Map(),
      };
      peers.get(neighbor).send(load, { ttl: 1, validityMs: 3e6 });
    }
    network.run(5000);
    return [via('10.0.0.4'), via('192.0.2.1')].map((address) => address.at(-1)).join('');
  };
  expect([waysWith(255, 150), waysWith(150, 110)]).toEqual(['33', '32']);
});

test('floods are relayed by the neighbour with the good link', () => {
  const network = olsrNetwork(topologyOf(diamond().links));
  network.air.connect(twoWay('b', 'd', { loss: 0.5 }));
  network.run(120_000);
  const mprs = network
    .node('a')
    .engine.reports.neighbors()
    .filter(({ mpr }) => mpr);
  expect(mprs.map(({ address }) => address)).toEqual(['10.0.0.3']);
});

test('a TC that is split says so, and nothing of it is lost', { tags: 'slow' }, () => {
  const leaves = Array.from({ length: 70 }, (_, n) => twoWay('n1', `n${n + 3}`));
  const network = olsrNetwork(topologyOf(twoWay('n1', 'n2'), twoWay('n2', 'z'), ...leaves), {
    mtu: 576,
    load: false,
    timers: 'rfc',
  });
  network.run(10_000);
  const packets = capture(network);
  network.run(5000);
  const tcs = messagesOf(packets, 'lqTc').filter(({ hopCount }) => hopCount === 0);
  expect(new Set(tcs.filter(({ body }) => !body.isWhole).map(({ sender }) => sender))).toEqual(
    new Set(['n1']),
  );
  expect(Math.max(...packets.map(({ size }) => size))).toBeLessThanOrEqual(576 - 28);
  expect(network.node('z').tables.all.size).toBe(72);
});

test('a neighbour of the other dialect is reported, and gets no route', () => {
  const network = converged(chain(2), {
    nodes: { b: { metric: 'hop', announce: [parsePrefix('0.0.0.0/0')] } },
  });
  for (const [name, other, problem] of [
    ['a', 'b', /^counts hops/],
    ['b', 'a', /^uses ETX/],
  ]) {
    const { engine, log, tables } = network.node(name);
    const address = formatAddress(network.node(other).address);
    expect(engine.reports.summary().mismatches).toEqual([
      { address, problem: expect.stringMatching(problem) },
    ]);
    expect([log.length, tables.all.size]).toEqual([1, 0]);
  }
});

describe('under load', () => {
  /** 4 Mbit/s from a to b, over a link that then loses half of the datagrams that `loses` picks. */
  function costAfter(loses, udpKbps = 4000) {
    const network = converged(chain(2));
    const random = seededRandom(1);
    const transmit = network.transmit.bind(network);
    network.flows = [{ from: 'a', to: 'b', udpKbps }];
    network.run(10_000);
    network.transmit = (sender, datagram) =>
      (loses(datagram) && random() < 0.5) || transmit(sender, datagram);
    network.pings.stream('a', 'b', 200, 450);
    network.run(90_000);
    return network.node('a').engine.reports.neighbors()[0].cost;
  }
  const isBroadcast = ({ destination }) => destination === BROADCAST;

  test(
    'lost broadcasts are put down to collisions, and the link keeps its cost',
    { tags: 'slow' },
    () => {
      expect(costAfter(isBroadcast)).toBe(1);
      expect(costAfter(isBroadcast, 0)).toBeGreaterThan(2);
    },
  );

  test('but not if unicast is lost too', () => {
    expect(costAfter(() => true)).toBeGreaterThan(2);
  });
});
