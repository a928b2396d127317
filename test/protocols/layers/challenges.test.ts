import { expect, test } from 'vitest';
import { decodeMessage, ENVELOPE_BYTES } from '../../../protocols/layers/auth/wire.ts';
import { chain, lattice, oneWayRing } from '../../../scripts/lab/topologies.ts';
import { oneWay, topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import { configuredNetwork, meter } from '../../support/configured.ts';
import { keyring } from '../../support/keyed.ts';
import { answered } from '../../support/pabr.ts';

const keyed = (protocol, topology, options) =>
  configuredNetwork(protocol, topology, { key: keyring(1), seed: 7, ...options });
const isChallengeOrAnswer = ({ payload }) => payload.length > ENVELOPE_BYTES && payload[17] & 2;

/** The lattice, whose middle node is heard but hears nobody. */
const { nodes, links } = lattice(3);
const DEAF = { nodes, links: links.filter(({ to }) => to !== 'j') };

test('a key and a deaf node add under 30% to the idle air', { tags: 'slow' }, () => {
  const [open, closed] = [undefined, keyring(1)].map((key) => {
    const network = keyed('auto', DEAF, { key });
    network.run(45_000);
    return meter(network, 60_000).airMs;
  });
  expect(closed / open).toBeLessThan(1.3);
});

test('senders that are seldom heard are seldom challenged', { tags: 'slow' }, () => {
  const fringe = [...'uvwxyz'].flatMap((far) =>
    [...'abcd'].flatMap((near) => [
      ...oneWay(far, near, { loss: 0.8 }),
      ...oneWay(near, far, { loss: 0.98 }),
    ]),
  );
  const network = keyed('auto', topologyOf(chain(4).links, fringe));
  network.run(45_000);
  expect(meter(network, 60_000, isChallengeOrAnswer).packets / 60).toBeLessThan(2);
});

test.each(['auto', 'olsr', 'pabr', 'c-lbsr'])(
  '%s: a deaf node that begins to hear is believed within seconds',
  { tags: 'slow' },
  (protocol) => {
    const network = keyed(protocol, topologyOf(twoWay('a', 'b'), oneWay('c', 'b')));
    const pings = network.pings.stream('c', 'a', 500, 640);
    network.run(300_000);
    network.air.connect(oneWay('b', 'c'));
    network.run(21_000);
    expect(answered(pings.slice(-22))).toHaveLength(22);
  },
);

test.each(['auto', 'c-lbsr'])('%s: a one-way ring that closes late carries calls', (protocol) => {
  const network = keyed(protocol, oneWayRing(5));
  network.air.cut(oneWay('e', 'a'));
  network.run(100_000);
  network.air.connect(oneWay('e', 'a'));
  expect(network.ping('a', 'c').roundTripMs).toBeDefined();
});

test(
  'a restarted neighbour does not wait behind senders that never answer',
  { tags: 'slow' },
  () => {
    const deaf = [...'cdefghijklmnopqrstuvwxyz'].flatMap((name) => oneWay(name, 'a'));
    const network = keyed('olsr', topologyOf(twoWay('a', 'b'), deaf));
    network.run(40_000);
    network.boot('b');
    network.run(2500);
    expect(network.ping('b', 'a', 100).roundTripMs).toBeDefined();
  },
);

test('a sender that cannot answer, and sends no search, starts no flood of challenges', () => {
  const network = keyed(
    'auto',
    topologyOf(twoWay('a', 'b'), twoWay('b', 'c'), oneWay('d', 'c'), twoWay('d', 'e')),
  );
  const relayed = [];
  network.onSend = (_, datagram) => {
    const { ttl = 1 } = isChallengeOrAnswer(datagram)
      ? decodeMessage(datagram.payload.slice(ENVELOPE_BYTES))
      : {};
    if (ttl > 1) relayed.push(ttl);
  };
  network.run(30_000);
  expect([relayed, network.summary('c').counters.challengesSent > 2]).toEqual([[], true]);
});

test(
  'a faint sender is still believed in the end, if it is the only neighbour',
  { tags: 'slow' },
  () => {
    const network = keyed('auto', topologyOf(twoWay('a', 'b', { loss: 0.6 })));
    const routed = Array.from(
      { length: 300 },
      () => (network.run(1000), network.path('a', 'b').length === 2),
    );
    expect(routed.indexOf(true)).toBeGreaterThanOrEqual(0);
    expect(routed.indexOf(true)).toBeLessThan(120);
  },
);
