import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatAddress, hostPrefix, parsePrefix } from '../../../protocols/core/address.ts';
import { seededRandom } from '../../../protocols/core/random.ts';
import { chain, diamond, lattice } from '../../../scripts/lab/topologies.ts';
import { topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import {
  distances,
  fewestRelaysIn,
  orderedPairs,
  randomTopology,
  seeded,
  shortestNextHops,
  zoneOf,
} from '../../support/graphs.ts';
import { capture, converged, ip, messagesOf } from '../../support/olsr.ts';

const RULES = ['next-hop', 'path-sum'];
const LATTICE = lattice(3);
const HOPS = distances(LATTICE);

/** A diamond whose relays b and c each also join two nodes of their own: p-b-q and x-c-y. */
const CROSSROADS = topologyOf(
  diamond().links,
  twoWay('p', 'b'),
  twoWay('b', 'q'),
  twoWay('x', 'c'),
  twoWay('c', 'y'),
);

const udp = (from, to, udpKbps = 1000) => ({ from, to, udpKbps });
const tcp = (from, to, tcpSessions = 1) => ({ from, to, tcpSessions });
const explain = (network, from, to) =>
  network.node(from).engine.reports.explain(hostPrefix(network.node(to).address));

function load(network, flows, durationMs = 20_000) {
  network.flows = flows;
  network.run(durationMs);
  return network;
}

/** How often each flow's path changes. */
function countMoves(network, flows, durationMs) {
  const pathsNow = () =>
    flows.map(({ from, to, udpKbps }) => network.path(from, to, udpKbps ? 'udp' : 'tcp').join());
  const moves = flows.map(() => 0);
  for (let elapsedMs = 0, before = pathsNow(); elapsedMs < durationMs; elapsedMs += 500) {
    load(network, flows, 500);
    const after = pathsNow();
    after.forEach((path, index) => (moves[index] += Number(path !== before[index])));
    before = after;
  }
  return moves;
}

describe('measurement', () => {
  test("the paper's seven nodes sense a flow from i to h, until it ends", () => {
    const network = load(converged(LATTICE), [udp('i', 'h')]);
    const sensing = () =>
      LATTICE.nodes.flatMap((name) => {
        const { udpKbps } = network.node(name).engine.reports.load().local.sensed;
        return udpKbps > 0 ? `${name} ${udpKbps}` : [];
      });
    expect(sensing()).toEqual([...'dehijmn'].map((name) => `${name} 1000`));
    load(network, []);
    expect(sensing()).toEqual([]);
  });

  test.each([
    ['next-hop', 1],
    ['path-sum', 3],
  ])('under %s, load shares a packet with each HELLO and reaches %i nodes', (rule, heard) => {
    const network = load(converged(chain(4), { load: { rule } }), [udp('a', 'd')]);
    const packets = capture(network);
    network.run(10_000);
    expect(network.node('a').engine.reports.load().nodes).toHaveLength(heard);
    const kinds = messagesOf(packets, 'lqHello').map(({ messages }) =>
      messages.map(({ body }) => body.kind).join(),
    );
    expect(kinds.length).toBeGreaterThan(0);
    expect(kinds.filter((packet) => !packet.includes('lqHello,load'))).toEqual([]);
  });

  test('an idle node repeats that in every eighth HELLO, and is not forgotten', () => {
    const network = converged(chain(2));
    const packets = capture(network);
    for (let second = 0; second < 300; second++, network.run(1000)) {
      expect(network.node('a').engine.reports.load().nodes).toHaveLength(1);
    }
    expect(messagesOf(packets, 'lqHello').length / messagesOf(packets, 'load').length).toBeCloseTo(
      8,
      0,
    );
  });

  test('busy time counts where the mesh does not explain it', () => {
    const network = converged(diamond());
    network.node('b').measure = (sample) => ({ ...sample, busyFraction: 0.5 });
    load(network, [udp('d', 'c')]);
    expect(network.node('b').engine.reports.load()).toMatchObject({
      foreignKbps: 2000,
      local: { sensed: { udpKbps: 3000 } },
    });
    expect(network.path('a', 'd').join('')).toBe('acd');
  });

  test('hundreds of conversations still fit the packet, and all count', () => {
    const network = converged(chain(2), { mtu: 256 });
    const flows = Array.from({ length: 300 }, (_, n) => ({
      source: 1,
      destination: n,
      udpKbps: 10,
      tcpSessions: 1,
    }));
    network.node('a').measure = (sample) => ({ ...sample, flows });
    const packets = capture(network);
    network.run(20_000);
    expect(Math.max(...packets.map(({ size }) => size))).toBeLessThanOrEqual(256 - 28);
    expect(network.node('b').engine.reports.load().local.sensed).toEqual({
      udpKbps: 3000,
      tcpSessions: 300,
    });
  });
});

describe.each(RULES)('under %s', (rule) => {
  const start = (topology, options = {}) => converged(topology, { load: { rule }, ...options });

  test("b reaches r by the paper's path, and a flow that is under way moves to it", () => {
    const network = load(start(LATTICE), [udp('b', 'r')]);
    expect(network.path('b', 'r', 'udp').join('-')).toBe('b-e-i-n-r');
    load(network, [udp('b', 'r'), udp('i', 'h')], 30_000);
    expect(network.path('b', 'r', 'udp').join('-')).toBe('b-f-k-o-r');
  });

  test('within 20 s routes avoid a flow, wherever it starts and wherever it moves', () => {
    const network = start(LATTICE);
    for (const sender of 'iagskdrcmpebjqlfnho') {
      const zone = zoneOf(HOPS, sender);
      load(network, [
        udp(
          sender,
          zone.find((node) => node !== sender),
        ),
      ]);
      const avoidable = orderedPairs(LATTICE.nodes).filter(([from, to]) => {
        const relays = network.path(from, to).slice(1, -1);
        // The next-hop rule sees one hop ahead, and path-sum the whole way.
        return rule === 'path-sum'
          ? relays.filter((relay) => zone.includes(relay)).length >
              fewestRelaysIn(zone, HOPS, from, to)
          : zone.includes(relays[0]) &&
              shortestNextHops(HOPS, from, to).some((via) => !zone.includes(via));
      });
      expect({ sender, avoidable }).toEqual({ sender, avoidable: [] });
    }
  });

  test('UDP avoids the relay with UDP, and TCP the one with sessions', () => {
    const network = load(start(CROSSROADS), [udp('p', 'q'), tcp('x', 'y', 3)]);
    expect(['udp', 'tcp', 'all'].map((traffic) => network.path('a', 'd', traffic)[1])).toEqual([
      'c',
      'b',
      'c',
    ]);
    expect(explain(network, 'a', 'd')).toMatchObject({
      candidates: [
        { load: { udpKbps: 2000, tcpSessions: 0 } },
        { load: { udpKbps: 0, tcpSessions: 6 } },
      ],
      reasons: {
        udp: 'least UDP traffic: 0 against 2000 kbit/s via 10.0.0.2',
        tcp: 'fewest TCP sessions: 0 against 6 sessions via 10.0.0.3',
      },
    });
  });

  test("TCP's acknowledgements keep clear of its data, even at the price of crossing UDP", () => {
    const network = load(start(LATTICE), [udp('i', 'h')]);
    const bothWays = () => [network.path('b', 'r', 'tcp'), network.path('r', 'b', 'tcp')].join(' ');
    expect(bothWays()).toBe('b,f,k,o,r r,o,k,f,b');
    const flows = [udp('i', 'h'), tcp('b', 'r')];
    // One sample, and the HELLOs of two hops.
    load(network, flows, 5000);
    expect(bothWays()).toBe('b,f,k,o,r r,n,i,e,b');
    expect(countMoves(network, [...flows, tcp('r', 'b', 0)], 120_000)).toEqual([0, 0, 0]);
  });

  test('with equal sessions, TCP avoids UDP, even that between the same two nodes', () => {
    const network = load(start(diamond()), [udp('a', 'd'), tcp('a', 'd')]);
    expect([network.path('a', 'd', 'udp')[1], network.path('a', 'd', 'tcp')[1]]).toEqual([
      'b',
      'c',
    ]);
  });

  test.each([
    ['a UDP flow', [udp('b', 'r')]],
    ['a very fast one', [udp('a', 's', 50_000)]],
    ['a call', [udp('c', 'q', 64), udp('q', 'c', 64)]],
    ['TCP sessions', [tcp('b', 'r', 4)]],
    ['TCP data in both directions', [tcp('b', 'r'), tcp('r', 'b')]],
  ])('%s, alone and with noisy measurements, never moves in five minutes', (_, flows) => {
    const network = start(LATTICE);
    const random = seededRandom(7);
    const blur = (flow) => ({ ...flow, udpKbps: flow.udpKbps * (0.5 + random()) });
    for (const node of network.nodes.values())
      node.measure = (sample) => ({ ...sample, flows: sample.flows.map(blur) });
    expect(countMoves(network, flows, 300_000)).toEqual(flows.map(() => 0));
  });

  test('a flow does not flee from itself at a node that cannot see what it forwards', () => {
    const network = start(topologyOf(diamond().links, twoWay('s', 'a'), twoWay('d', 't')));
    network.node('a').measure = (sample) => ({
      ...sample,
      flows: [],
      unseenKbps: sample.totalKbps + 200,
    });
    expect(countMoves(network, [udp('s', 't'), tcp('s', 't', 2)], 120_000)[0]).toBe(0);
    expect(countMoves(network, [tcp('s', 't', 2)], 120_000)).toEqual([0]);
  });

  test('a flow does not flee from the busy time that it causes on a slow channel', () => {
    const network = start(diamond());
    for (const node of network.nodes.values()) {
      const senses = () => node.engine.reports.load();
      const meshKbps = () => senses().local.sensed.udpKbps - senses().foreignKbps;
      node.measure = (sample) => ({ ...sample, busyFraction: meshKbps() / 3000 });
    }
    expect(countMoves(network, [udp('a', 'd')], 120_000)).toEqual([0]);
  });

  test('nor do more conversations than a message can itemise', () => {
    const network = start(diamond(), { nodes: { d: { announce: [parsePrefix('0.0.0.0/0')] } } });
    const scatter = (flow) =>
      Array.from({ length: 100 }, (_, n) => ({
        ...flow,
        destination: ip('192.0.2.1') + n,
        udpKbps: flow.udpKbps / 100,
      }));
    for (const node of network.nodes.values())
      node.measure = (sample) => ({ ...sample, flows: sample.flows.flatMap(scatter) });
    expect(countMoves(network, [udp('a', 'd')], 120_000)).toEqual([0]);
    expect(countMoves(network, [tcp('a', 'd')], 120_000)).toEqual([0]);
  });

  test('two flows that start on one relay end on two, and stay there', () => {
    const topology = topologyOf(
      ...[...'stuv'].flatMap((end) => [twoWay(end, 'b'), twoWay(end, 'c')]),
    );
    const flows = [udp('s', 'u'), udp('t', 'v')];
    for (let seed = 1; seed <= 20; seed++) {
      const network = load(start(topology, { seed }), flows, 120_000);
      expect(flows.map(({ from, to }) => network.path(from, to, 'udp')[1]).sort()).toEqual([
        'b',
        'c',
      ]);
      expect(countMoves(network, flows, 60_000)).toEqual([0, 0]);
    }
  });

  test('a gain that is small, or brief, moves nothing', () => {
    // A burst reaches a in b's figure and then in p's, so it can show for two HELLO intervals.
    const network = load(start(CROSSROADS, { load: { rule, holdMs: 4500 } }), [udp('x', 'y')]);
    load(network, [udp('x', 'y'), udp('p', 'q', 1100)], 60_000);
    expect(explain(network, 'a', 'd').reasons.udp).toMatch(/^kept, since the gain is not clear/);
    load(network, [udp('x', 'y'), udp('p', 'q', 1500)], 1000);
    load(network, [udp('x', 'y'), udp('p', 'q', 1000)], 30_000);
    expect(network.path('a', 'd').join('')).toBe('abd');
  });

  test('a relay that advertises no load does not attract traffic', () => {
    const network = load(start(CROSSROADS, { nodes: { b: { load: false } } }), [udp('x', 'y')]);
    const { candidates, tables } = explain(network, 'a', 'd');
    expect(tables.udp.nextHop).toBe(formatAddress(network.node('c').address));
    expect(candidates.map(({ assumed }) => assumed)).toEqual([true, false]);
  });

  test('no load figures, however stale or wrong, make a loop or a longer path', () => {
    const staysShortest = (topology, seed) => {
      const network = start(topology, { seed, load: { rule, holdMs: 0, dwellMs: 0 } });
      const hops = distances(topology);
      const random = seededRandom(seed);
      const nodes = [...network.nodes.values()];
      const anyNode = () => nodes[Math.floor(random() * nodes.length)].address;
      for (const node of nodes) {
        // Each node reports nonsense, and holds on to it for a time of its own.
        let flows = [];
        node.measure = (sample) => {
          const flow = {
            source: anyNode(),
            destination: anyNode(),
            udpKbps: 1e4 * random() ** 4,
            tcpSessions: Math.floor(5 * random()),
          };
          if (random() < 0.3) flows = [flow];
          return { ...sample, flows };
        };
      }
      const pairs = orderedPairs(topology.nodes).filter(([from, to]) => to in hops[from]);
      for (let step = 0; step < 8; step++) {
        network.run(1700);
        const isWrong = ([from, to], traffic) => {
          const path = network.path(from, to, traffic);
          return path.at(-1) !== to || path.length !== hops[from][to] + 1;
        };
        expect(pairs.filter((pair) => isWrong(pair, 'udp') || isWrong(pair, 'tcp'))).toEqual([]);
      }
    };
    fc.assert(fc.property(randomTopology, fc.nat(), staysShortest), seeded(20));
  });
});

test('only path-sum sees load beyond the next hop', () => {
  // Two ways from a to z, a-b-c-z and a-m-n-z. Only c is near the flow.
  const hops = ['ab', 'bc', 'cz', 'am', 'mn', 'nz', 'cx', 'xy'].map(([from, to]) =>
    twoWay(from, to),
  );
  const pathUnder = (rule) =>
    load(converged(topologyOf(...hops), { load: { rule } }), [udp('x', 'y')])
      .path('a', 'z')
      .join('');
  expect(RULES.map(pathUnder)).toEqual(['abcz', 'amnz']);
});
