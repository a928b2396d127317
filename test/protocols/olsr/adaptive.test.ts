import { describe, expect, test } from 'vitest';
import { OLSR_PORT } from '../../../protocols/olsr/parameters.ts';
import { decodeTime, encodeTime, roundTimeDown } from '../../../protocols/olsr/wire/numbers.ts';
import { decodePacket, encodePacket } from '../../../protocols/olsr/wire/packet.ts';
import { chain, lattice } from '../../../scripts/lab/topologies.ts';
import { topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import { capture, converged, messagesOf, olsrNetwork } from '../../support/olsr.ts';
import { linksAlong } from '../../support/pabr.ts';

const routeCounts = (network) => [...network.nodes.values()].map(({ tables }) => tables.all.size);
const ownTcs = (packets, name) =>
  messagesOf(packets, 'lqTc').filter(({ sender, hopCount }) => sender === name && hopCount === 0);

/** Every TC is lost on its way, except as a replay. */
function loseFloods(network) {
  const transmit = network.transmit.bind(network);
  network.transmit = (sender, datagram) => {
    if (datagram.port !== OLSR_PORT) return transmit(sender, datagram);
    const packet = decodePacket(datagram.payload);
    const messages = packet.messages.map((m) => (m.ttl > 1 ? { ...m, ttl: 0 } : m));
    transmit(sender, { ...datagram, payload: encodePacket({ ...packet, messages }) });
  };
}

test('a mesh that starts at once has all its routes within a second', () => {
  const network = olsrNetwork(lattice(3));
  network.run(1000);
  expect(routeCounts(network)).toEqual(Array(19).fill(18));
});

test(
  'a node that joins a quiet mesh knows it, and is known, within a second',
  { tags: 'slow' },
  () => {
    const network = olsrNetwork(lattice(3));
    network.node('a').halt();
    network.run(100_000);
    network.boot('a');
    network.run(1000);
    expect(routeCounts(network)).toEqual(Array(19).fill(18));
  },
);

test('two quiet meshes that meet know each other within three seconds', () => {
  const network = olsrNetwork(chain(10));
  network.air.cut(twoWay('e', 'f'));
  network.run(100_000);
  network.air.connect(twoWay('e', 'f'));
  network.run(3000);
  expect(routeCounts(network)).toEqual(Array(10).fill(9));
});

test('a newcomer that cannot ask, behind another such, waits for one TC interval only', () => {
  const network = olsrNetwork(chain(5), { nodes: { d: { timers: 'rfc' }, e: { timers: 'rfc' } } });
  network.node('e').halt();
  network.run(200_000);
  network.boot('e');
  network.run(20_000);
  expect(routeCounts(network)).toEqual(Array(5).fill(4));
});

test('TCs grow rarer while nothing changes, and each is valid until the third after it', () => {
  const network = converged(chain(3));
  network.run(200_000);
  const packets = capture(network);
  network.air.cut(twoWay('a', 'b'));
  network.run(400_000);
  const tcs = ownTcs(packets, 'b').filter(({ body }) => body.neighbors.length === 1);
  const gaps = tcs.slice(1, 7).map(({ atMs }, index) => atMs - tcs[index].atMs);
  [5, 10, 20, 40, 60, 60].forEach((seconds, index) => {
    expect(gaps[index]).toBeGreaterThanOrEqual(900 * seconds);
    expect(gaps[index]).toBeLessThanOrEqual(1000 * seconds);
    expect(tcs[index].atMs + tcs[index].validityMs).toBeGreaterThan(tcs[index + 3].atMs);
  });
});

test('the timers of the RFC send more than twice the bytes', { tags: 'slow' }, () => {
  const [adaptive, rfc] = ['adaptive', 'rfc'].map((timers) => {
    const network = olsrNetwork(lattice(3), { timers });
    network.run(80_000);
    const packets = capture(network);
    network.run(60_000);
    return packets.reduce((sum, { size }) => sum + size, 0);
  });
  expect(rfc / adaptive).toBeGreaterThan(2);
});

test('a link that flaps all the time triggers only so many messages', () => {
  const network = converged(chain(3));
  const packets = capture(network);
  for (let step = 0; step < 300; step++) {
    network.boot('a');
    network.run(200);
  }
  const hellos = messagesOf(packets, 'lqHello').filter(({ sender }) => sender === 'b');
  expect(hellos.length).toBeGreaterThan(60);
  expect(hellos.length).toBeLessThanOrEqual(8 + 2.5 * 60);
  expect(ownTcs(packets, 'b').length).toBeLessThanOrEqual(3 + 1.2 * 60);
});

test('digests alone keep the topology whole, if every flood is lost', () => {
  const network = olsrNetwork(chain(6), { mtu: 576 });
  loseFloods(network);
  network.run(10_000);
  for (let minute = 0; minute < 10; minute++, network.run(60_000)) {
    expect(routeCounts(network)).toEqual(Array(6).fill(5));
  }
  network.air.cut(twoWay('e', 'f'));
  network.run(15_000);
  expect(routeCounts(network)).toEqual([4, 4, 4, 4, 4, 0]);
});

test('a summary that does not fit a packet is split, and each part is answered', () => {
  const network = olsrNetwork(chain(12), { mtu: 120, load: false });
  loseFloods(network);
  const packets = capture(network);
  network.run(30_000);
  expect(messagesOf(packets, 'summary').some(({ body }) => body.first > 0)).toBe(true);
  expect(routeCounts(network)).toEqual(Array(12).fill(11));
});

test("a dead node's TC is replayed with the time that it has left, and then is gone", () => {
  const network = converged(chain(4));
  network.node('a').halt();
  const packets = capture(network);
  const replaysAfter = (waitMs) => {
    network.run(waitMs);
    packets.length = 0;
    network.boot('d');
    network.run(2000);
    return messagesOf(packets, 'lqTc').filter(
      ({ originator }) => originator === network.node('a').address,
    );
  };
  const [first] = replaysAfter(10_000);
  const [second] = replaysAfter(20_000);
  expect(second.atMs + second.validityMs).toBeLessThan(first.atMs + first.validityMs + 5000);
  expect(replaysAfter(200_000)).toEqual([]);
});

test('a validity time is rounded down to one that can be sent', () => {
  for (let ms = 1000; ms < 3e6; ms *= 1.07) {
    const sent = decodeTime(encodeTime(roundTimeDown(ms)));
    expect([sent <= ms, sent > 0.93 * ms]).toEqual([true, true]);
  }
});

test.each([1, 2, 3, 4, 5, 6])(
  'a restarted node is believed at once, whatever its ANSN (%i)',
  (seed) => {
    const network = olsrNetwork(chain(5), { seed });
    network.air.cut(twoWay('d', 'e'));
    network.run(100_000);
    network.boot('d');
    network.air.connect(twoWay('d', 'e'));
    network.run(3000);
    expect(routeCounts(network)).toEqual(Array(5).fill(4));
  },
);

describe('while one node brings twenty new TCs a second', () => {
  /** a reaches c better by way of b than by its own lossy link. e is out of range. */
  function restless() {
    const lossy = twoWay('a', 'c', { loss: 0.4 });
    const topology = topologyOf(linksAlong('abc'), lossy, twoWay('c', 'd'), twoWay('b', 'e'));
    const network = olsrNetwork(topology, { nodes: { d: { tcIntervalMs: 4 } } });
    network.air.cut(twoWay('b', 'e'));
    network.run(60_000);
    return network;
  }
  function calm(network) {
    network.node('d').halt();
    network.run(60_000);
    return network;
  }

  test(
    'a new neighbour hastens neither HELLO nor TC, and afterwards does again',
    { tags: 'slow' },
    () => {
      const shortestGapMs = (network, kind) => {
        const packets = capture(network);
        network.air.connect(twoWay('b', 'e'));
        network.run(20_000);
        const times = messagesOf(packets, kind)
          .filter(({ sender, hopCount }) => sender === 'b' && hopCount === 0)
          .map(({ atMs }) => atMs);
        return Math.min(...times.slice(1).map((atMs, index) => atMs - times[index]));
      };
      expect(shortestGapMs(restless(), 'lqHello')).toBeGreaterThanOrEqual(1500);
      expect(shortestGapMs(restless(), 'lqTc')).toBeGreaterThanOrEqual(2500);
      expect(shortestGapMs(calm(restless()), 'lqHello')).toBeLessThan(500);
      expect(shortestGapMs(calm(restless()), 'lqTc')).toBeLessThan(2500);
    },
  );

  test('no MPR is chosen merely for a better way, and afterwards one is again', () => {
    const network = restless();
    const isMpr = () => network.node('a').engine.reports.neighbors()[0].mpr;
    expect(isMpr()).toBe(false);
    calm(network);
    expect(isMpr()).toBe(true);
  });
});
