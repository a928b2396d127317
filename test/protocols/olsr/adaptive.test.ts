import { expect, test } from 'vitest';
import { OLSR_PORT } from '../../../protocols/olsr/parameters.ts';
import { decodeTime, encodeTime, roundTime } from '../../../protocols/olsr/wire/numbers.ts';
import { decodePacket, encodePacket } from '../../../protocols/olsr/wire/packet.ts';
import { chain, lattice } from '../../../scripts/lab/topologies.ts';
import { oneWay, twoWay } from '../../../scripts/lab/topology.ts';
import { capture, converged, messagesOf, olsrNetwork } from '../../support/olsr.ts';

const routeCounts = (network) => [...network.nodes.values()].map(({ tables }) => tables.all.size);
const ownTcs = (packets, name) =>
  messagesOf(packets, 'lqTc').filter(({ sender, hopCount }) => sender === name && hopCount === 0);

/** Every TC is lost on its way, except in a database exchange. */
function loseFloods(network) {
  const transmit = network.transmit.bind(network);
  network.transmit = (sender, datagram) => {
    if (datagram.port !== OLSR_PORT) return transmit(sender, datagram);
    const packet = decodePacket(datagram.payload);
    const messages = packet.messages.map((m) => (m.ttl > 1 ? { ...m, ttl: 0 } : m));
    transmit(sender, { ...datagram, payload: encodePacket({ ...packet, messages }) });
  };
}

test('a mesh that starts at once has all its routes within a second', { tags: 'slow' }, () => {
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

test('two quiet meshes that meet know each other within three seconds', { tags: 'slow' }, () => {
  const network = olsrNetwork(chain(10));
  network.air.cut(twoWay('e', 'f'));
  network.run(100_000);
  network.air.connect(twoWay('e', 'f'));
  network.run(3000);
  expect(routeCounts(network)).toEqual(Array(10).fill(9));
});

test(
  'a newcomer that cannot ask, behind another such, waits for one TC interval only',
  { tags: 'slow' },
  () => {
    const network = olsrNetwork(chain(5), {
      nodes: { d: { timers: 'rfc' }, e: { timers: 'rfc' } },
    });
    network.node('e').halt();
    network.run(200_000);
    network.boot('e');
    network.run(20_000);
    expect(routeCounts(network)).toEqual(Array(5).fill(4));
  },
);

test(
  'an unchanged TC goes once a minute, and is valid until the fifth after it',
  { tags: 'slow' },
  () => {
    const network = converged(chain(3));
    const packets = capture(network);
    network.run(600_000);
    const tcs = ownTcs(packets, 'b');
    for (let index = 0; index < 4; index++) {
      const { atMs, validityMs } = tcs[index];
      expect(Math.abs(tcs[index + 1].atMs - atMs - 57_000)).toBeLessThanOrEqual(5000);
      expect(atMs + validityMs).toBeGreaterThan(tcs[index + 5].atMs);
    }
  },
);

test('a poor link that a detour beats may come and go without a TC', { tags: 'slow' }, () => {
  const network = converged(chain(4));
  network.run(100_000);
  const packets = capture(network);
  for (let turn = 0; turn < 5; turn++) {
    network.air.connect(twoWay('a', 'c', { loss: 0.7 }));
    network.run(30_000);
    network.air.cut(twoWay('a', 'c'));
    network.run(30_000);
  }
  expect(
    messagesOf(packets, 'lqHello').some(
      ({ body }) => body.groups.flatMap(({ addresses }) => addresses).length === 3,
    ),
  ).toBe(true);
  expect([...'ac'].map((name) => ownTcs(packets, name).length <= 6)).toEqual([true, true]);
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
  expect(hellos.length).toBeGreaterThan(40);
  expect(hellos.length).toBeLessThanOrEqual(80);
  expect(ownTcs(packets, 'b').length).toBeLessThanOrEqual(30);
});

test('digests alone keep the topology whole, if every flood is lost', { tags: 'slow' }, () => {
  const network = olsrNetwork(chain(6), { mtu: 576 });
  loseFloods(network);
  network.run(10_000);
  for (let minute = 0; minute < 10; minute++, network.run(60_000)) {
    expect(routeCounts(network)).toEqual(Array(6).fill(5));
  }
  network.air.cut(twoWay('e', 'f'));
  network.run(120_000);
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

test("a dead node's TC is passed on with the time that it has left, and then is gone", () => {
  const network = converged(chain(4));
  network.node('a').halt();
  const packets = capture(network);
  const updatesAfter = (waitMs) => {
    network.run(waitMs);
    packets.length = 0;
    network.boot('d');
    network.run(2000);
    return messagesOf(packets, 'lqTc').filter(
      ({ originator }) => originator === network.node('a').address,
    );
  };
  const [first] = updatesAfter(10_000);
  const [second] = updatesAfter(100_000);
  expect(second.atMs + second.validityMs).toBeLessThan(first.atMs + first.validityMs + 20_000);
  expect(updatesAfter(200_000)).toEqual([]);
});

test('a validity time is rounded to the nearest that can be sent', () => {
  for (let ms = 1000; ms < 3e6; ms *= 1.07) {
    const sent = decodeTime(encodeTime(roundTime(ms)));
    expect(Math.abs(sent / ms - 1)).toBeLessThanOrEqual(1 / 32);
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

test(
  'in a mesh that has long been still, a new link is known everywhere at once',
  { tags: 'slow' },
  () => {
    const network = olsrNetwork(chain(12));
    network.node('l').halt();
    network.run(900_000);
    network.boot('l');
    network.run(1000);
    expect(routeCounts(network)).toEqual(Array(12).fill(11));
  },
);

test('a neighbour whose first HELLO already lists us is not sent the whole topology', () => {
  const network = olsrNetwork(chain(6));
  network.run(30_000);
  network.air.connect(oneWay('a', 'f'));
  network.run(20_000);
  const updatesSent = () => network.node('a').engine.reports.summary().counters.messagesReplayed;
  const before = updatesSent();
  network.air.connect(oneWay('f', 'a'));
  network.run(30_000);
  expect([network.path('a', 'f'), updatesSent()]).toEqual([['a', 'f'], before]);
});
