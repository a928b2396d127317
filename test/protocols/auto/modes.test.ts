import { expect, test } from 'vitest';
import { makePacket } from '../../../protocols/core/ipv4.ts';
import { seededRandom } from '../../../protocols/core/random.ts';
import { createEngine } from '../../../protocols/engines.ts';
import { LBSR_PORT } from '../../../protocols/lbsr/parameters.ts';
import { OLSR_PORT } from '../../../protocols/olsr/parameters.ts';
import { PABR_PORT } from '../../../protocols/pabr/parameters.ts';
import { encodeMessage } from '../../../protocols/pabr/wire.ts';
import { lattice, nodeNames } from '../../../scripts/lab/topologies.ts';
import { twoWay } from '../../../scripts/lab/topology.ts';
import { VirtualNetwork } from '../../../scripts/sim/network.ts';
import {
  configOf,
  configuredNetwork,
  lossy,
  meter,
  withShortcuts,
} from '../../support/configured.ts';
import { distances, orderedPairs } from '../../support/graphs.ts';
import { wander } from '../../support/movement.ts';
import { answered, at, lines, linksAlong, rreq } from '../../support/pabr.ts';

const FAST = { speed: 5, loss: 0, unequalRanges: false };
const SLOW = { tags: 'slow' };

const modesOf = (network) => [
  ...new Set([...network.nodes.keys()].map((name) => network.summary(name).mode?.name)),
];

/** Twenty nodes that have been moving fast for a minute. `odd` changes node `a`. */
function hurried({ protocol = 'auto', extra, sees = true } = {}) {
  const network = withShortcuts(
    new VirtualNetwork(
      { nodes: nodeNames(20), links: [] },
      {
        createEngine: (name, random) =>
          name === 'a'
            ? createEngine(protocol, configOf(name, extra), random)
            : createEngine('auto', configOf(name), random),
      },
    ),
  );
  if (!sees) network.node('a').dispatch({ type: 'use-unseen' });
  const pings = network.pings.stream('b', 'c', 500, 400);
  const links = wander(network, seededRandom(3), 60_000, FAST);
  return { network, pings, links };
}

test('among fast nodes it routes on demand and says little, and at rest it goes back', SLOW, () => {
  const { network, pings, links } = hurried();
  expect(modesOf(network)).toEqual(['on-demand']);
  expect(network.summary('a').mode.reason).toMatch(/^\d\d% of links break before/);
  expect(answered(pings.slice(60, 118)).length).toBeGreaterThan(48);
  const olsrBytes = () => {
    let bytes = 0;
    network.onSend = (_, { port, payload }) => (bytes += port === OLSR_PORT ? payload.length : 0);
    network.run(12_000);
    return bytes;
  };
  const standingBy = olsrBytes();

  network.run(150_000);
  expect(modesOf(network)).toEqual(['proactive']);
  expect(standingBy).toBeLessThan(0.7 * olsrBytes());
  expect(answered(pings.slice(130))).toHaveLength(270);
  const nodes = [...network.nodes.keys()];
  const hops = distances({ nodes, links });
  for (const [from, to] of orderedPairs(nodes).filter(([x, y]) => hops[x][y])) {
    expect(network.path(from, to).at(-1)).toBe(to);
  }
});

test.each([
  ['cannot route on demand', { protocol: 'pd-olsr' }],
  ['only OLSR can route to 192.168.7.0/24', { extra: '[olsr]\nannounce=192.168.7.0/24' }],
  ['cannot see which routes carry traffic', { sees: false }],
])('the whole mesh stays with OLSR, and says why: %s', SLOW, (reason, odd) => {
  const { network } = hurried(odd);
  expect(modesOf(network)).not.toContain('on-demand');
  const reasons = [...network.nodes.keys()].map((name) => network.summary(name).mode?.reason);
  expect(reasons).toContainEqual(expect.stringContaining(reason));
});

test('links that are lossy, and one that is cut, are no reason to leave OLSR', SLOW, () => {
  const network = configuredNetwork('auto', lossy(lattice(3), 0.2));
  for (let seconds = 0; seconds < 200; seconds += 5) {
    if (seconds === 60) network.air.cut(twoWay('i', 'j'));
    network.run(5000);
    expect(modesOf(network)).toEqual(['proactive']);
  }
});

/** Node a has lost most of its links, and is the first to route on demand. */
function aheadOfOthers(...others) {
  const spokes = [...'stuvwx'].map((spoke) => `a${spoke}`);
  const extra = { a: '[olsr]\ntc_interval=60s' };
  const network = configuredNetwork('auto', lines(...others, ...spokes), { extra });
  network.run(30_000);
  network.air.cut(spokes.flatMap((spoke) => linksAlong(spoke)));
  while (network.summary('a').mode.name !== 'on-demand' && network.nowMs < 60_000) network.run(100);
  return network;
}

test('no loop lasts where a node on demand meets nodes whose OLSR routes are stale', SLOW, () => {
  const network = aheadOfOthers('az', 'abcdefz');
  network.air.cut(twoWay('a', 'z'));
  expect([network.summary('b').mode.name, network.path('b', 'z')[1]]).toEqual(['proactive', 'a']);

  const pings = network.pings.stream('a', 'z', 200, 50);
  network.run(10_000);
  expect(network.path('a', 'z').join('')).toBe('abcdefz');
  expect(answered(pings.slice(15))).toHaveLength(35);
});

test("on demand, a flow that fell to C-LBSR returns to the kernel's route", SLOW, () => {
  const network = aheadOfOthers('abc');
  network.air.cut(twoWay('b', 'c'));
  network.pings.stream('a', 'c', 500, 100);
  network.run(5000);
  network.air.connect(twoWay('b', 'c'));
  network.run(20_000);
  expect(network.summary('a').counters.dataSent).toBeGreaterThan(0);
  expect([network.summary('a').mode.name, network.path('a', 'c').join('')]).toEqual([
    'on-demand',
    'abc',
  ]);
});

test("a PABR reply does not hide OLSR's route through a node that cannot relay PABR", SLOW, () => {
  const createNode = (name, random) =>
    createEngine(name === 'c' ? 'pd-olsr' : 'auto', configOf(name), random);
  const network = new VirtualNetwork(lines('abd', 'bcd'), { createEngine: createNode });
  network.run(20_000);
  const payload = encodeMessage(rreq('a', 'd'));
  network
    .node('b')
    .dispatch({ type: 'datagram', interface: 'mesh0', port: PABR_PORT, source: at('a'), payload });
  const pings = network.pings.stream('a', 'd', 500, 20);
  network.run(1000);
  network.air.cut(twoWay('b', 'd'));
  network.run(10_000);
  expect(answered(pings).length).toBeGreaterThan(16);
});

test('among very fast nodes, calls to one that has gone start no search for loops', SLOW, () => {
  const network = configuredNetwork('auto', { nodes: nodeNames(30), links: [] });
  let [loopMessages, pings] = [0, []];
  network.at(45_000, () => {
    network.node('n1').halt();
    pings = network.pings.stream('n2', 'n1', 500, 20);
    network.onSend = (_, { port }) => (loopMessages += Number(port === LBSR_PORT));
  });
  wander(network, seededRandom(3), 60_000, { ...FAST, speed: 6 });
  expect(network.summary('n2').mode.staleShare).toBeGreaterThan(0.3);
  expect([pings[0].fate, loopMessages]).toEqual(['rejected', 0]);
});

test.each([
  ['its own', 'a', true],
  ['a relayed', 'b', false],
])(
  'when PABR finds no way for %s packet from %s, C-LBSR is asked: %s',
  SLOW,
  (_, from, isAsked) => {
    const network = aheadOfOthers('abc');
    network.node('a').route(makePacket(at(from), at('z'), 17, new Uint8Array(8)));
    const { packets } = meter(network, 10_000, ({ port }) => port === LBSR_PORT);
    expect(packets > 0).toBe(isAsked);
  },
);
