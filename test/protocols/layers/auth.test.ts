import { createHmac } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { BROADCAST } from '../../../protocols/core/address.ts';
import { PROTOCOLS } from '../../../protocols/engines.ts';
import { Peer } from '../../../protocols/layers/auth/peer.ts';
import {
  decodeMessage,
  encodeMessage,
  seal,
  TICKS_PER_MS,
} from '../../../protocols/layers/auth/wire.ts';
import { chain, lattice, oneWayRing } from '../../../scripts/lab/topologies.ts';
import { topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import { keyedNetwork, keyring } from '../../support/keyed.ts';
import { arrows } from '../../support/lbsr.ts';

/** Records what one node sends from now on, and returns what plays it to another. */
function eavesdrop(network, speaker, listener) {
  const tape = [];
  network.onSend = (node, datagram) => node.name === speaker && tape.push(datagram);
  return (change = {}) => {
    network.onSend = undefined;
    for (const { port, payload } of tape) {
      const source = network.node(speaker).address;
      const datagram = { interface: 'mesh0', port, source, payload: payload.slice(), ...change };
      network.node(listener).dispatch({ type: 'datagram', ...datagram });
    }
    network.run(10);
    return tape.length;
  };
}

/** The datagrams that have got past authentication. */
function passed(network, name) {
  const { packetsReceived, probesAnswered = 0, dataRelayed = 0 } = network.summary(name).counters;
  return packetsReceived + probesAnswered + dataRelayed;
}

test('an envelope is as the manual has it', () => {
  const envelope = { run: 7, ticks: 2 ** 40 + 9, isUnicast: true, payload: Uint8Array.of(0xaa) };
  const sealed = seal(envelope, { source: 1, destination: 2, port: 698 }, keyring(1));
  const rest = '01' + '00000007' + '010000000009' + 'aa';
  const mac = createHmac('sha256', Buffer.alloc(32, 1))
    .update('00000001' + '00000002' + '02ba' + 'fe' + rest, 'hex')
    .digest('hex');
  expect(Buffer.from(sealed).toString('hex')).toBe(`fe${mac.slice(0, 32)}${rest}`);
});

describe.each(PROTOCOLS)('%s', (protocol) => {
  test('routes its first packet, and takes no one without the key', () => {
    const topology = topologyOf(
      ...['ab', 'bc', 'cd', 'ax', 'xd', 'ay', 'yd'].map(([a, b]) => twoWay(a, b)),
    );
    const network = keyedNetwork(protocol, topology, { keys: { x: keyring(2), y: undefined } });
    network.run(3000);
    expect(network.ping('a', 'd').roundTripMs).toBeLessThan(300);
    for (const outsider of 'xy') expect(network.ping(outsider, 'a').fate).not.toBe('delivered');

    const problems = (name) => network.summary(name).mismatches.map(({ problem }) => problem);
    expect(problems('a')).toEqual(['has another key', 'has no key']);
    expect(problems('y')[0]).toContain('has a key, and this node has none');
    expect([...'xy'].map((name) => network.summary(name).routes)).toEqual([0, 0]);
    expect(network.node('a').engine.reports.neighbors()).toMatchObject([{ address: '10.0.0.2' }]);
  });

  test.each(['at once', 'later', 'after the sender restarts', 'after we restart'])(
    'a recording is ignored %s',
    (when) => {
      const network = keyedNetwork(protocol, chain(3));
      const replay = eavesdrop(network, 'a', 'b');
      network.run(1000);
      expect(network.ping('a', 'c', 500).fate).toBe('delivered');
      if (when !== 'at once') {
        network.onSend = undefined;
        network.run(6000);
      }
      if (when.includes('restart')) network.boot(when.includes('we') ? 'b' : 'a');

      const heard = muteAndCount(network);
      expect(replay()).toBeGreaterThan(3);
      expect(heard()).toBe(0);
      expect(network.summary('b').counters.replayedPackets).toBeGreaterThan(0);
    },
  );
});

/** From now on a only answers challenges. Counts what reaches b's protocol in its name. */
function muteAndCount(network) {
  const inner = network.node('b').engine.inner.inner.engine;
  const handle = inner.handle.bind(inner);
  const a = network.node('a');
  let surplus = 0;
  inner.handle = (event, nowMs) => {
    if (event.type === 'datagram' && event.source === a.address) surplus++;
    return handle(event, nowMs);
  };
  const speaker = a.engine.inner.inner.engine;
  speaker.handle = () => ({ actions: [], deadlineMs: Infinity });
  network.run(10);
  surplus = 0;
  return () => {
    network.run(1000);
    return surplus;
  };
}

test('the MAC binds a packet to its sender, its port and its receiver', () => {
  const network = keyedNetwork('pabr', topologyOf(twoWay('a', 'b'), twoWay('a', 'c')));
  const unicasts = [];
  const replay = eavesdrop(network, 'a', 'b');
  const record = network.onSend;
  network.onSend = (node, datagram) => {
    record(node, datagram);
    if (node.name === 'a' && datagram.destination !== BROADCAST) unicasts.push(datagram);
  };
  network.ping('a', 'c');
  const refused = () => network.summary('b').counters.unauthenticPackets;
  const count = replay({ source: network.node('c').address });
  expect(refused()).toBe(count);
  replay({ port: 698 });
  expect(refused()).toBe(2 * count);
  replay();
  expect(refused() - 2 * count).toBe(unicasts.length);
  expect(unicasts).not.toEqual([]);
});

test('a packet that was kept from us is worthless after five seconds', () => {
  const network = keyedNetwork('olsr', chain(2));
  network.run(3000);
  network.air.cut(twoWay('a', 'b'));
  const replay = eavesdrop(network, 'a', 'b');
  network.run(4000);
  network.node('a').halt();
  network.run(5100);
  const before = passed(network, 'b');
  expect(replay()).toBeGreaterThan(0);
  network.run(10_000);
  expect(passed(network, 'b')).toBe(before);
});

test('packets may overtake each other, but none is taken twice', () => {
  const peer = new Peer({ run: 1 });
  peer.answered({ ticks: 0 }, { ticks: 0 }, 0);
  const judge = (ticks, lane = 0) => peer.judge({ run: 1, ticks }, lane, 0);
  expect([5, 3, 4, 3, 5].map((ticks) => judge(ticks)).join()).toBe('fresh,fresh,fresh,seen,seen');
  for (let ticks = 100; ticks < 200; ticks++) judge(ticks);
  expect([judge(3), judge(6), judge(6, 1)]).toEqual(['seen', 'seen', 'fresh']);
  expect(peer.judge({ run: 1, ticks: 300 * TICKS_PER_MS }, 0, 5400)).toBe('doubtful');
});

test.each(['lbsr', 'c-lbsr', 'auto'])(
  '%s crosses a one-way ring, also after a restart',
  (protocol) => {
    const network = keyedNetwork(protocol, oneWayRing(8));
    expect(network.ping('a', 'e', 8000).roundTripMs).toBeDefined();
    network.boot('c');
    const pings = network.pings.stream('a', 'e', 200, 40);
    network.run(10_000);
    expect(pings.slice(-25).filter(({ roundTripMs }) => roundTripMs === undefined)).toEqual([]);
  },
);

test('a neighbour that can never answer is seldom challenged, and is not believed', () => {
  const network = keyedNetwork('olsr', arrows('aba', 'cb'));
  network.run(30_000);
  const before = network.summary('b').counters.challengesSent;
  network.run(60_000);
  expect(network.summary('b').counters.challengesSent - before).toBeLessThanOrEqual(4);
  expect(network.node('b').engine.reports.neighbors()).toHaveLength(1);
});

test('an idle on-demand mesh stays silent, and packets fit the MTU', { tags: 'slow' }, () => {
  const network = keyedNetwork('pabr', lattice(3));
  expect(network.ping('a', 's', 60_000).fate).toBe('delivered');
  network.onSend = () => expect.fail('something was sent');
  network.run(600_000);

  const dense = keyedNetwork('olsr', lattice(3), { mtu: 200 });
  let largest = 0;
  dense.onSend = (_, { payload }) => (largest = Math.max(largest, payload.length + 28));
  dense.run(5000);
  expect([largest > 180, largest <= 200, dense.summary('a').routes]).toEqual([true, true, 18]);
});

describe('with challenges and answers played by hand', () => {
  const PABR = 6981;

  function handPlayed() {
    const network = keyedNetwork('pabr', { nodes: ['a'], links: [] });
    const node = network.node('a');
    const sent = [];
    network.onSend = (_, { payload }) =>
      payload[17] & 2 && sent.push(decodeMessage(payload.slice(28)));
    const send = (run, payload, isOwn, ticks = Math.floor(network.nowMs * TICKS_PER_MS)) => {
      const pseudoHeader = { source: node.address + 1, destination: BROADCAST, port: PABR };
      const sealed = seal({ run, ticks, isOwn, payload }, pseudoHeader, keyring(1));
      node.dispatch({ type: 'datagram', interface: 'mesh0', ...pseudoHeader, payload: sealed });
    };
    return {
      network,
      node,
      sent,
      send,
      say: (run, message) => send(run, encodeMessage(message), true),
    };
  }

  test("a withheld answer does not bring back a neighbour's earlier run", () => {
    const { network, sent, send, say } = handPlayed();
    const packet = () => send(1, Uint8Array.of(0), false, 5);
    const answer = (run, index) => say(run, { kind: 'answer', nonces: [sent[index].nonce] });
    packet();
    network.run(200);
    answer(1, 0);
    send(2, Uint8Array.of(0), false);
    network.run(500);
    const [earlier, later] = [sent.length - 2, sent.length - 1];
    answer(2, earlier);
    const before = passed(network, 'a');
    answer(1, later);
    packet();
    expect([before, passed(network, 'a')]).toEqual([2, 2]);
  });

  test('a heap of recorded challenges does not lock out a live one', { tags: 'slow' }, () => {
    const { network, node, sent, say } = handPlayed();
    for (let ticks = 0; ticks <= 5000; ticks++) {
      say(1, { kind: 'challenge', nonce: { run: 1, ticks }, ttl: 1, targets: [node.address] });
      if (ticks % 100 === 0) network.run(10);
    }
    expect(sent.at(-1).nonces.at(-1)).toEqual({ run: 1, ticks: 5000 });
  });
});
