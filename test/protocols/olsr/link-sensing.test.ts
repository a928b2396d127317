import { describe, expect, test } from 'vitest';
import { oneWay, topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import { converged, ip, listing, loneNode, messagesOf } from '../../support/olsr.ts';

const HEARS_US = [listing('asymmetric', 'none', '10.0.0.1')];

function withPeer(options = {}) {
  const lone = loneNode(options);
  const state = () => lone.reports.neighbors()[0]?.state;
  const nextHello = () => {
    lone.sent.length = 0;
    lone.network.run(2000);
    return messagesOf(lone.sent, 'hello')[0].body.groups;
  };
  return { ...lone, b: lone.peer('10.0.0.2'), state, nextHello };
}

test('a link is heard, confirmed, lost in silence, and forgotten', () => {
  const { network, node, b, state, nextHello, via } = withPeer();
  b.hello();
  expect([state(), via('10.0.0.2')]).toEqual(['asymmetric', undefined]);
  expect(nextHello()).toEqual([listing('asymmetric', 'none', '10.0.0.2')]);

  b.hello(HEARS_US);
  expect([state(), via('10.0.0.2')]).toEqual(['symmetric', '10.0.0.2']);
  expect(nextHello()).toEqual([listing('symmetric', 'symmetric', '10.0.0.2')]);

  network.run(4000);
  expect([state(), via('10.0.0.2')]).toEqual(['lost', undefined]);
  expect(nextHello()).toEqual([listing('lost', 'none', '10.0.0.2')]);

  network.run(4000);
  expect(state()).toBeUndefined();
  expect(node.log).toEqual(['neighbour 10.0.0.2 is up', 'neighbour 10.0.0.2 is down']);
});

test('a neighbour that has lost us ends the symmetry at once, with all that hung on it', () => {
  const { b, state, via, reports } = withPeer();
  b.befriend({ others: ['10.0.0.3'], mpr: true });
  expect(via('10.0.0.3')).toBe('10.0.0.2');
  b.hello([listing('lost', 'none', '10.0.0.1')]);
  expect([state(), via('10.0.0.3')]).toEqual(['asymmetric', undefined]);
  expect(reports.neighbors()[0]).toMatchObject({ mprSelector: false, twoHopNeighbors: [] });
});

test('an MPR selector that stops selecting us is dropped at once', () => {
  const { b, reports } = withPeer();
  const isSelectorAfter = (mpr) => (b.befriend({ mpr }), reports.neighbors()[0].mprSelector);
  expect([true, false, true].map(isSelectorAfter)).toEqual([true, false, true]);
});

test('a two-hop neighbour goes when it is listed as no neighbour', () => {
  const { b, via } = withPeer();
  b.befriend({ others: ['10.0.0.3'] });
  b.hello([listing('lost', 'none', '10.0.0.3')]);
  expect([via('10.0.0.2'), via('10.0.0.3')]).toEqual(['10.0.0.2', undefined]);
});

test.each([
  ['contradicts itself', listing('symmetric', 'none', '10.0.0.1')],
  ['is unknown', { linkType: 2, neighborType: 5, addresses: [ip('10.0.0.1')] }],
  ['is unspecified', listing('unspecified', 'symmetric', '10.0.0.1')],
])('a link code that %s confirms nothing', (_, group) => {
  const { b, state } = withPeer();
  b.hello([group]);
  expect(state()).toBe('asymmetric');
});

test('word from the link layer ends a link at once (§13)', () => {
  const { network, node, b, via, nextHello } = withPeer();
  b.befriend();
  node.dispatch({ type: 'next-hop-failed', nextHop: { interface: 'mesh0', address: b.address } });
  network.run(100);
  expect(via('10.0.0.2')).toBeUndefined();
  expect(nextHello()).toEqual([listing('lost', 'none', '10.0.0.2')]);
});

test('a one-way link carries no route', () => {
  const network = converged(topologyOf(oneWay('a', 'c'), twoWay('a', 'b'), twoWay('b', 'c')));
  expect([network.path('a', 'c').join(''), network.path('c', 'a').join('')]).toEqual([
    'abc',
    'cba',
  ]);
});

describe('hysteresis (§14)', () => {
  const established = () => {
    const lone = withPeer({ hysteresis: true });
    for (let count = 0; count < 8; count++) lone.b.befriend();
    return lone;
  };

  test('a new link is neither used nor advertised until its third packet', () => {
    const { b, state, nextHello } = withPeer({ hysteresis: true });
    b.hello(HEARS_US);
    b.hello(HEARS_US);
    expect([state(), nextHello()]).toEqual(['pending', []]);
    b.hello(HEARS_US);
    expect(state()).toBe('symmetric');
  });

  test.each([
    [1, 'symmetric'],
    [2, 'lost'],
  ])('after a gap of %i packets the link is %s', (gap, expected) => {
    const { b, state } = established();
    b.skipPackets(gap);
    b.befriend();
    expect(state()).toBe(expected);
  });

  test('silence counts as loss, long before the HELLO expires', () => {
    const { network, state } = established();
    network.run(4000);
    expect(state()).toBe('symmetric');
    network.run(1000);
    expect(state()).toBe('lost');
  });

  test('one lost HELLO is not counted both as silence and as a gap', () => {
    const { network, b, state } = established();
    network.run(4000);
    b.skipPackets(1);
    b.befriend();
    expect(state()).toBe('symmetric');
  });
});
