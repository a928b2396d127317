import { describe, expect, test } from 'vitest';
import { formatAddress } from '../../../protocols/core/address.ts';
import { chain, lattice } from '../../../scripts/lab/topologies.ts';
import { topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import {
  capture,
  converged,
  ip,
  loneNode,
  messagesOf,
  olsrNetwork,
  RFC,
  tc,
} from '../../support/olsr.ts';

const UNKNOWN = {
  type: 130,
  payload: Uint8Array.of(1, 2, 3, 4),
  originator: ip('10.0.0.9'),
  ttl: 9,
  hopCount: 2,
};

describe('forwarding (§3.4.1)', () => {
  function relay({ mpr }) {
    const lone = loneNode();
    const b = lone.peer('10.0.0.2');
    b.befriend({ mpr });
    const forwarded = () => {
      lone.network.run(500);
      return lone.sent
        .flatMap(({ messages }) => messages)
        .filter((m) => m.originator !== lone.node.address);
    };
    return { ...lone, b, forwarded };
  }

  test('an MPR passes on an unknown type, once, changing only the TTL and the hop count', () => {
    const { b, forwarded, reports } = relay({ mpr: true });
    const message = b.message(undefined, UNKNOWN);
    b.sendAll([message]);
    b.sendAll([message]);
    expect(forwarded()).toEqual([{ ...message, ttl: 8, hopCount: 3 }]);
    expect(reports.summary().counters).toMatchObject({ unknownMessages: 1, messagesForwarded: 1 });
  });

  test('nothing is passed on for a neighbour that did not select us', () => {
    const { b, forwarded } = relay({ mpr: false });
    b.send(undefined, UNKNOWN);
    expect(forwarded()).toEqual([]);
  });

  test('a message on its last hop, and a HELLO whatever its TTL, stop here', () => {
    const { b, forwarded } = relay({ mpr: true });
    b.send(undefined, { ...UNKNOWN, ttl: 1 });
    b.hello([], { ttl: 255 });
    expect(forwarded()).toEqual([]);
  });

  test('a copy from a node that is no neighbour does not shadow the one from a selector', () => {
    const { b, peer, forwarded } = relay({ mpr: true });
    const message = b.message(undefined, UNKNOWN);
    peer('10.0.0.3').sendAll([message]);
    expect(forwarded()).toEqual([]);
    b.sendAll([message]);
    expect(forwarded()).toHaveLength(1);
  });

  test('a sequence number may be used again once it is forgotten', () => {
    const { network, b, forwarded } = relay({ mpr: true });
    b.send(undefined, { ...UNKNOWN, sequence: 500 });
    network.run(40_000);
    b.befriend({ mpr: true });
    b.send(undefined, { ...UNKNOWN, sequence: 500 });
    expect(forwarded()).toHaveLength(2);
  });

  test('a message of odd length ends its packet', () => {
    const { b, forwarded, sent } = relay({ mpr: true });
    b.sendAll([
      b.message(undefined, { ...UNKNOWN, payload: Uint8Array.of(1) }),
      b.message(undefined, UNKNOWN),
    ]);
    expect(forwarded()).toHaveLength(2);
    const before = sent.flatMap(({ messages }) => messages.slice(0, -1));
    expect(before.filter(({ payload }) => payload.length % 4 !== 0)).toEqual([]);
  });
});

describe('TC processing (§9.5)', () => {
  function behindTwoHops() {
    const lone = loneNode();
    const b = lone.peer('10.0.0.2');
    b.befriend({ others: ['10.0.0.3'] });
    const advertise = (...args) => b.send(tc(...args), { originator: ip('10.0.0.3') });
    const reached = () => ['10.0.0.4', '10.0.0.5'].filter((address) => lone.via(address));
    return { ...lone, advertise, reached };
  }

  test.each([
    ['the same ANSN adds to', 7, 7, ['10.0.0.4', '10.0.0.5']],
    ['a newer ANSN replaces', 7, 8, ['10.0.0.5']],
    ['an ANSN that has wrapped replaces', 65535, 0, ['10.0.0.5']],
    ['an older ANSN leaves', 7, 6, ['10.0.0.4']],
  ])('%s what was advertised', (_, first, second, expected) => {
    const { advertise, reached } = behindTwoHops();
    advertise(first, '10.0.0.4');
    advertise(second, '10.0.0.5');
    expect(reached()).toEqual(expected);
  });

  test('links expire with their validity time', () => {
    const { network, advertise, reached } = behindTwoHops();
    advertise(1, '10.0.0.4');
    network.run(5800);
    expect(reached()).toEqual(['10.0.0.4']);
    network.run(200);
    expect(reached()).toEqual([]);
  });
});

describe('origination', () => {
  test('HELLOs and TCs come up to half a second early, at varying times, and never late', () => {
    const network = converged(chain(2), RFC);
    const packets = capture(network);
    network.run(300_000);
    for (const [kind, intervalMs] of [
      ['hello', 2000],
      ['tc', 5000],
    ]) {
      const own = messagesOf(packets, kind).filter(({ sender }) => sender === 'a');
      const gaps = own.slice(1).map(({ atMs }, index) => atMs - own[index].atMs);
      expect(Math.max(...gaps)).toBeLessThanOrEqual(intervalMs);
      expect(Math.min(...gaps)).toBeGreaterThanOrEqual(intervalMs - 500);
      expect(Math.max(...gaps) - Math.min(...gaps)).toBeGreaterThan(400);
      expect(new Set(own.map(({ validityMs }) => validityMs))).toEqual(new Set([3 * intervalMs]));
    }
  });

  test('messages share packets, and no node sends one twice', { tags: 'slow' }, () => {
    const network = converged(lattice(3), { ...RFC, load: false });
    const packets = capture(network);
    network.run(30_000);
    const sent = packets.flatMap(({ sender, messages }) =>
      messages.map((m) => `${sender} ${m.originator} ${m.sequence}`),
    );
    expect(new Set(sent).size).toBe(sent.length);
    expect(sent.length / packets.length).toBeGreaterThan(2);
  });

  test.each([
    ['selectors', { a: undefined, b: ['10.0.0.1', '10.0.0.3'] }],
    ['mprs', { a: ['10.0.0.2'], b: ['10.0.0.1', '10.0.0.3'] }],
    ['all', { a: ['10.0.0.2', '10.0.0.4'], b: ['10.0.0.1', '10.0.0.3', '10.0.0.4'] }],
  ])('with tc_redundancy = %s, TCs list %o', (tcRedundancy, expected) => {
    // d hears everyone, so it needs no MPR, and it is too unwilling to be one.
    const topology = topologyOf(
      twoWay('a', 'b'),
      twoWay('b', 'c'),
      ...['a', 'b', 'c'].map((n) => twoWay('d', n)),
    );
    const network = converged(topology, { ...RFC, tcRedundancy, nodes: { d: { willingness: 1 } } });
    network.run(20_000);
    const packets = capture(network);
    network.run(5000);
    const listedBy = (name) =>
      messagesOf(packets, 'tc')
        .find((m) => m.originator === network.node(name).address)
        ?.body.neighbors.map(formatAddress);
    expect({ a: listedBy('a'), b: listedBy('b') }).toEqual(expected);
  });

  test('a node that loses its last neighbour says so promptly, for a while, with a new ANSN', () => {
    const { network, peer, sent } = loneNode();
    const b = peer('10.0.0.2');
    b.befriend();
    network.run(5000);
    const [{ body: full }] = messagesOf(sent.splice(0), 'tc');
    const lostAtMs = network.nowMs;
    b.hello([{ linkType: 3, neighborType: 0, addresses: [ip('10.0.0.1')] }]);
    network.run(60_000);
    const empty = messagesOf(sent, 'tc');
    expect(empty[0].body).toEqual(tc((full.ansn + 1) & 0xffff));
    expect(empty[0].atMs - lostAtMs).toBeLessThanOrEqual(500);
    expect(empty.at(-1).atMs - lostAtMs).toBeGreaterThan(5000);
    expect(empty.at(-1).atMs - lostAtMs).toBeLessThan(15_000);
  });

  test('150 neighbours fit an MTU of 576, and no link flaps', { tags: 'slow' }, () => {
    const leaves = Array.from({ length: 150 }, (_, index) => `leaf${index}`);
    const topology = topologyOf(
      ...leaves.map((leaf) => twoWay('hub', leaf)),
      twoWay('leaf0', 'outpost'),
    );
    // Quiet leaves keep the test quick: it is the hub's messages that must be split.
    const network = olsrNetwork(topology, { mtu: 576, load: false, tcRedundancy: 'selectors' });
    const packets = capture(network);
    network.run(15_000);
    expect(Math.max(...packets.map(({ size }) => size))).toBeLessThanOrEqual(576 - 28);
    expect(network.node('outpost').tables.all.size).toBe(151);
    expect(network.node('leaf7').tables.all.size).toBe(151);
    expect(
      [...network.nodes.values()].flatMap(({ log }) => log.filter((line) => line.endsWith('down'))),
    ).toEqual([]);
  });
});

test('a large mesh floods few TCs while it starts', { tags: 'slow' }, () => {
  const topology = lattice(6);
  const network = olsrNetwork(topology);
  const sent = capture(network);
  network.run(10_000);
  const originated = messagesOf(sent, 'lqTc').filter(({ hopCount }) => hopCount === 0);
  expect(originated.length / topology.nodes.length).toBeLessThan(2.5);
  expect(network.path('n1', 'n91').at(-1)).toBe('n91');
});
