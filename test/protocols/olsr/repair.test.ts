import { expect, test } from 'vitest';
import { OLSR_PORT } from '../../../protocols/olsr/parameters.ts';
import { chain, diamond, lattice } from '../../../scripts/lab/topologies.ts';
import { oneWay, topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import { capture, converged, messagesOf, olsrNetwork } from '../../support/olsr.ts';
import { answered, lines } from '../../support/pabr.ts';

/** The time for which 20 pings a second go unanswered, after a fault on their path. */
function outageMs(network, from, to, fault) {
  const pings = network.pings.stream(from, to, 50, 240);
  network.run(1000);
  fault(network.path(from, to));
  network.run(11_500);
  return 50 * (pings.length - answered(pings).length);
}

const counters = (network, name) => network.node(name).engine.reports.summary().counters;

test.each(['br', 'hl', 'as'])(
  'a cut link or a dead relay costs under a second (%s)',
  { tags: 'slow' },
  ([from, to]) => {
    const faults = [
      (network, path) => network.air.cut(twoWay(path[1], path[2])),
      (network, path) => network.node(path[2]).halt(),
    ];
    for (const fault of faults) {
      const network = olsrNetwork(lattice(3));
      network.run(3000);
      const lostMs = outageMs(network, from, to, (path) => fault(network, path));
      expect([lostMs > 0, lostMs < 800]).toEqual([true, true]);
    }
  },
);

test.each([
  ['of equal cost', diamond(), 'd', 'acd'],
  ['that is longer', lines('abd', 'ace', 'ed'), 'd', 'aced'],
])('a spare next hop %s is taken without a word to anyone', (_, topology, to, spare) => {
  const network = converged(topology);
  const transmit = network.transmit.bind(network);
  network.transmit = (sender, datagram) =>
    datagram.port === OLSR_PORT || transmit(sender, datagram);
  const pings = network.pings.stream('a', network.node(to).address, 50, 40);
  network.air.cut(twoWay('a', 'b'));
  network.run(2500);
  expect(network.path('a', to).join('')).toBe(spare);
  expect(pings.slice(15).every(({ fate }) => fate === 'delivered')).toBe(true);
});

test('an idle link is never probed, and its silence moves the route before it expires', () => {
  const network = converged(diamond());
  network.air.cut(twoWay('a', 'b'));
  network.run(14_000);
  expect(network.path('a', 'b').join('')).toBe('acdb');
  expect(network.node('a').engine.reports.neighbors()[0].state).toBe('symmetric');
  expect(counters(network, 'a').probesSent).toBe(0);
});

test("a neighbour that would not answer is not probed, and lasts for its HELLO's validity", () => {
  const network = converged(diamond(), { nodes: { b: { timers: 'rfc' } } });
  network.pings.stream('a', 'b', 50, 200);
  network.air.cut(twoWay('a', 'b'));
  const nextHopAfter = (ms) => (network.run(ms), network.path('a', 'b')[1]);
  expect([nextHopAfter(3900), nextHopAfter(2200)]).toEqual(['b', 'c']);
  expect([counters(network, 'a').linksBroken, counters(network, 'b').probesSent]).toEqual([0, 0]);
});

test.each([0.1, 0.4])(
  'the only path is kept for five minutes at %f loss, busy or idle',
  { tags: 'slow' },
  (loss) => {
    const network = converged(topologyOf(twoWay('a', 'b', { loss }), twoWay('b', 'c', { loss })));
    network.run(30_000);
    network.pings.stream('a', 'c', 200, 750);
    for (let step = 0; step < 3000; step++) {
      network.run(100);
      if (network.path('a', 'c').length + network.path('c', 'a').length < 6)
        expect.fail(`lost at ${step}`);
    }
    expect(counters(network, 'a').probesSent).toBeGreaterThan(50);
  },
);

test("while a relay's daemon restarts, its kernel stays a last resort", () => {
  const network = converged(chain(3));
  const b = network.node('b');
  const routes = new Map(b.tables.all);
  const lostMs = outageMs(network, 'a', 'c', () => {
    b.dispatch = () => undefined;
    network.at(network.nowMs + 3025, () => {
      network.boot('b');
      network.node('b').tables.all = routes;
    });
  });
  expect([counters(network, 'a').linksBroken > 0, lostMs]).toEqual([true, 0]);
  expect(
    network
      .node('a')
      .engine.reports.routes()
      .map(({ cost }) => cost),
  ).toEqual([1, 2]);
});

test.each([
  ['dead', twoWay('a', 'b'), 7000],
  ['one-way', oneWay('a', 'b'), 3500],
])('a last resort that is %s is given up, and comes back with the link', (_, links, withinMs) => {
  const network = converged(chain(2));
  network.pings.stream('a', 'b', 100, 100);
  network.air.cut(links);
  network.run(withinMs);
  for (let second = 0; second < 30; second++, network.run(1000)) {
    expect(network.node('a').tables.all.size).toBe(0);
  }
  network.air.connect(links);
  network.run(3000);
  expect([network.path('a', 'b').join(''), network.path('b', 'a').join('')]).toEqual(['ab', 'ba']);
});

test(
  'a clean link that is slow is measured under traffic, and left for two fast ones',
  { tags: 'slow' },
  () => {
    const network = converged(lines('abc', 'ac'));
    const [a, c] = [...'ac'].map((name) => network.node(name));
    const transmit = network.transmit.bind(network);
    let kbps = 1000;
    network.transmit = (sender, datagram) => {
      const isDirect =
        [a, c].includes(sender) && [a.address, c.address].includes(datagram.destination);
      const delayMs = isDirect ? (8 * datagram.payload.length) / kbps : 0;
      network.at(network.nowMs + delayMs, () => transmit(sender, datagram));
    };
    network.pings.stream('a', 'c', 100, 1200);
    network.run(20_000);
    expect(network.path('a', 'c').join('')).toBe('abc');
    kbps = 24_000;
    network.run(60_000);
    expect(network.path('a', 'c').join('')).toBe('ac');
  },
);

test("the driver's bit rate does the same, with no packet pair", () => {
  const network = converged(lines('abc', 'ac'));
  const nextHop = { interface: 'mesh0', address: network.node('c').address };
  let largest = 0;
  network.onSend = ({ name }, { destination, payload }) => {
    if (name === 'a' && destination === nextHop.address)
      largest = Math.max(largest, payload.length);
  };
  network.pings.stream('a', 'c', 100, 200);
  for (let second = 0; second < 20; second++, network.run(1000)) {
    network.node('a').dispatch({ type: 'bit-rate', nextHop, kbps: 1000 });
  }
  expect([network.path('a', 'c').join(''), largest < 10]).toEqual(['abc', true]);
});

test('a link that was left for being slow is tried again after five minutes', () => {
  const network = converged(lines('abc', 'ac'));
  const nextHop = { interface: 'mesh0', address: network.node('c').address };
  for (let sample = 0; sample < 3; sample++) {
    network.node('a').dispatch({ type: 'bit-rate', nextHop, kbps: 1000 });
  }
  const pathAfter = (ms) => (network.run(ms), network.path('a', 'c').join(''));
  expect([pathAfter(280_000), pathAfter(40_000)]).toEqual(['abc', 'ac']);
});

test.each(['mprs', 'selectors'])(
  "a neighbour's slow link is avoided where TCs list only %s",
  (tcRedundancy) => {
    const network = converged(lines('abd', 'acd'), { tcRedundancy });
    for (const relay of 'bc') {
      const nextHop = { interface: 'mesh0', address: network.node('d').address };
      const kbps = relay === 'b' ? 1500 : 24_000;
      for (let sample = 0; sample < 3; sample++)
        network.node(relay).dispatch({ type: 'bit-rate', nextHop, kbps });
    }
    network.run(30_000);
    expect(network.path('a', 'd').join('')).toBe('acd');
  },
);

test('the MPR whose link has failed is replaced in the HELLO that goes with the alarm', () => {
  const network = converged(lines('abde', 'acd'));
  const mprs = () =>
    network
      .node('a')
      .engine.reports.neighbors()
      .map(({ mpr }) => mpr);
  expect(mprs()).toEqual([true, false]);
  network.pings.stream('a', 'e', 50, 100);
  network.run(1000);
  network.node('b').halt();
  network.run(800);
  expect(mprs()).toEqual([false, true]);
});

test('an interface that goes down under traffic is told of at once, with no air to spare', () => {
  const network = converged(topologyOf(twoWay('a', 'b', { channel: 1 }), lines('cadeb').links));
  for (let restart = 0; restart < 100; restart++, network.run(200)) network.boot('c');
  network.run(5000);
  network.pings.stream('a', 'b', 50, 200);
  network.run(1000);
  const packets = capture(network);
  network.node('a').dispatch({ type: 'interface-down', name: 'mesh1' });
  network.run(2600);
  expect(messagesOf(packets, 'suspicion').filter(({ hopCount }) => hopCount === 0)).toMatchObject([
    { sender: 'a' },
  ]);
});
