import { describe, expect, test } from 'vitest';
import { lattice } from '../../../scripts/lab/topologies.ts';
import { oneWay, topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import { orderedPairs } from '../../support/graphs.ts';
import {
  at,
  letters,
  lines,
  linksAlong,
  loneNode,
  pabrNetwork,
  rrep,
  rreq,
} from '../../support/pabr.ts';

describe('path accumulation (§2)', () => {
  test('one discovery gives every node of a chain a route to every other', () => {
    const network = pabrNetwork(lines('abcde'));
    expect(network.ping('a', 'e').roundTripMs).toBeLessThan(150);
    expect(network.sent('rreq').map(({ path }) => letters(path))).toEqual([
      'a',
      'ab',
      'abc',
      'abcd',
    ]);
    expect(network.sent('rrep').map(({ path }) => letters(path))).toEqual([
      'e',
      'ed',
      'edc',
      'edcb',
    ]);
    expect(network.table('c').sort()).toEqual(['ba', 'de']);
    for (const [from, to] of orderedPairs([...'abcde'])) {
      expect(network.ping(from, to).roundTripMs).toBeDefined();
    }
    expect(network.floods()).toHaveLength(1);
  });

  test('a flood leaves no loop in the routes back to its source', { tags: 'slow' }, () => {
    for (let seed = 0; seed < 20; seed++) {
      const network = pabrNetwork(lattice(3), { seed });
      network.ping('b', 'r');
      for (const name of lattice(3).nodes.filter((node) => node !== 'b')) {
        expect(network.ping(name, at('b'), 100).fate).toBe('delivered');
      }
      expect([network.floods().length, network.total('loopsFound')]).toEqual([1, 0]);
    }
  });
});

describe('an RREQ (§5.2)', () => {
  test('that lists this node is dropped', () => {
    const node = loneNode();
    node.hear(rreq('sab', 'z'));
    expect([node.table('a'), node.log]).toEqual([[], []]);
  });

  test('is forwarded once, and three of its copies are kept', () => {
    const node = loneNode();
    node.hear(...['sb', 'sc', 'sd', 'se'].map((path) => rreq(path, 'z')));
    expect(node.table('a')).toEqual(['bs', 'cs', 'ds']);
    expect(node.sent('rreq').map(({ path }) => letters(path))).toEqual(['sba']);
  });

  test('is kept as a later copy only if at most one hop longer than the shortest', () => {
    const node = loneNode();
    node.hear(rreq('sb', 'z'), rreq('sefc', 'z'), rreq('sed', 'z'));
    expect(node.table('a')).toEqual(['bs', 'des']);
  });

  test('is kept as a first copy however long it is, without moving the route', () => {
    const node = loneNode();
    node.learn('bs', 'cdefs');
    expect([node.table('a'), node.chosen('a', 's')]).toEqual([['bs', 'cdefs'], 'bs']);
  });

  test('is kept past both limits if there is no route to its source', () => {
    const node = loneNode({ maxCopies: 1 });
    node.hear(rreq('sb', 'z'));
    const nextHop = { interface: 'mesh0', address: at('b') };
    node.node('a').dispatch({ type: 'next-hop-failed', nextHop });
    node.hear(rreq('sefgc', 'z'));
    expect(node.chosen('a', 's')).toBe('cgfes');
  });

  test('is forwarded as the shortest of the copies that came while it waited', () => {
    const node = loneNode();
    for (const path of ['stb', 'sc', 'sud']) node.inject('a', rreq(path, 'z'));
    node.run(40);
    expect(node.sent('rreq').map(({ path }) => letters(path))).toEqual(['sca']);
  });

  test('goes no further than its radius', () => {
    const node = loneNode();
    node.hear(rreq('s', 'z', { radius: 2 }), rreq('tb', 'z', { radius: 2 }));
    expect(node.sent('rreq')).toMatchObject([{ path: [at('s'), at('a')], radius: 2 }]);
  });

  test.each([
    [3, 0],
    [undefined, 1],
  ])('with radius %s is forwarded %d times after five copies', (radius, times) => {
    const node = loneNode();
    for (const relay of 'bcdef') node.inject('a', rreq(`s${relay}`, 'z', { radius }));
    node.run(40);
    expect(node.sent('rreq')).toHaveLength(times);
  });

  test('goes no further than max_hops', () => {
    const network = pabrNetwork(lines('abcde'), { maxHops: 3 });
    expect(network.ping('a', 'd').fate).toBe('delivered');
    expect(network.ping('a', 'e', 10_000).fate).toBe('rejected');
    expect(network.total('overlongPaths')).toBe(0);
  });
});

describe('the newest path wins (§5.2 step 3)', () => {
  test('if it is at most one hop longer than the shortest, for each node on it', () => {
    const node = loneNode();
    node.learn('bs', 'cds');
    expect(node.chosen('a', 's')).toBe('cds');
    node.learn('efds');
    expect([node.chosen('a', 's'), node.chosen('a', 'd')]).toEqual(['cds', 'efd']);
  });

  test('and length_slack sets the margin', () => {
    const node = loneNode({ lengthSlack: 0 });
    node.learn('bs', 'cds');
    expect(node.chosen('a', 's')).toBe('bs');
    node.learn('es');
    expect(node.chosen('a', 's')).toBe('es');
  });

  test('but the copies of one flood are equally new, and the shorter wins', () => {
    const node = loneNode();
    node.hear(rreq('sdb', 'z'), rreq('sc', 'z'), rreq('sfe', 'z'));
    expect(node.chosen('a', 's')).toBe('cs');
  });
});

describe('link-disjoint replies (§5.1)', () => {
  test('the destination answers k copies, disjoint or not, and forwards none', () => {
    const node = loneNode({ maxCopies: 5 });
    node.hear(...['sxb', 'sxc', 'sxd', 'sxe'].map((path) => rreq(path, 'a')));
    expect(node.replies()).toEqual(['a to b', 'a to c', 'a to d']);
    expect(node.sent('rreq')).toEqual([]);
  });

  test('a relay answers with its path onward, and then does not forward', () => {
    const node = loneNode();
    node.learn('cdxy');
    node.hear(rreq('sb', 'x'));
    expect(node.replies()).toEqual(['xdca to b']);
    expect(node.sent('rreq').filter(({ id }) => id === 1)).toEqual([]);
  });

  test('a relay answers only reverse paths that share no link', () => {
    const node = loneNode();
    node.learn('ex', 'fx', 'gx');
    node.hear(rreq('stb', 'x'), rreq('stc', 'x'), rreq('sud', 'x'));
    expect(node.replies()).toEqual(['xga to b', 'xfa to d']);
  });

  test('a relay offers only forward paths that share no link', () => {
    const node = loneNode();
    node.learn('gwx', 'eyx', 'fyx');
    node.hear(rreq('sb', 'x'), rreq('sc', 'x'), rreq('sd', 'x'));
    expect(node.replies()).toEqual(['xyfa to b', 'xwga to c']);
  });

  test('a relay offers no path through a node that the RREQ crossed, nor any under the D flag', () => {
    const node = loneNode();
    node.learn('ctx', 'cy');
    node.hear(rreq('stb', 'x'), rreq('sb', 'y', { id: 2, destinationOnly: true }));
    expect(node.replies()).toEqual([]);
    expect(node.sent('rreq').filter(({ id }) => id < 3)).toHaveLength(2);
  });

  test('RREPs are relayed under the same rule', () => {
    const node = loneNode();
    node.hear(rreq('sb', 'x'), rreq('sc', 'x'));
    node.hear(rrep('xye', 's'), rrep('xyf', 's'), rrep('xg', 's'), rrep('xh', 's'));
    expect(node.replies()).toEqual(['xyea to b', 'xga to c']);
  });

  test('the source gets two disjoint paths through one shared node', () => {
    const network = pabrNetwork(lines('abdeg', 'acdfg'));
    network.ping('a', at('g'));
    const [one, other, ...more] = network.table('a');
    expect(more).toEqual([]);
    expect([one[0] + other[0], one[2] + other[2]].map((pair) => [...pair].sort().join(''))).toEqual(
      ['bc', 'ef'],
    );
  });
});

describe("a relay's answer", () => {
  test('spares the flood, and the destination learns the way back without one', () => {
    const network = pabrNetwork(lines('abcde', 'bf'));
    network.ping('a', 'e');
    expect(network.ping('f', 'e').roundTripMs).toBeDefined();
    expect(network.floods().map(({ sender }) => sender)).toEqual(['a']);
    expect(network.counters('f')).toMatchObject({
      requestsAnswered: 1,
      requestsAnsweredByRelay: 1,
    });
    expect(network.counters('a')).toMatchObject({
      requestsAnswered: 1,
      requestsAnsweredByRelay: 0,
    });
  });

  test('is given after a break only for a path that is new or carries traffic', () => {
    const node = loneNode();
    const repair = { destinationOnly: true, takesFreshAnswers: true, radius: 2 };
    node.learn('cx', 'dy');
    node.run(5000);
    node.use('y');
    node.hear(rreq('b', 'x', repair), rreq('b', 'y', { ...repair, id: 2 }));
    expect(node.replies()).toEqual(['yda to b']);
  });

  test('moves a route of the node that passes it on, if that leads back to the source', () => {
    const node = loneNode();
    node.learn('bx');
    node.use('x');
    node.hear(rreq('b', 'x'), rrep('xdec', 'b'));
    expect(node.chosen('a', 'x')).toBe('cedx');
  });
});

describe('hearsay', () => {
  test('a path from a relay is as old as the relay knows it to be', () => {
    const network = pabrNetwork(lines('abcd'));
    network.node('a').halt();
    network.ping('b', 'd', 10_000);
    network.boot('a');
    expect(network.ping('a', at('d')).fate).toBe('delivered');
    expect(network.counters('b').repliesFromTable).toBe(1);
    const oldestAt = (name) =>
      Math.max(
        ...network
          .node(name)
          .engine.reports.paths(network.nowMs)
          .map(({ ageMs }) => ageMs),
      );
    expect(oldestAt('b')).toBeGreaterThan(10_000);
    expect(oldestAt('a')).toBeGreaterThanOrEqual(oldestAt('b'));
    expect(oldestAt('a')).toBeLessThan(oldestAt('b') + 100);
  });

  test('does not displace a newer path', () => {
    const node = loneNode();
    node.learn('bdx');
    node.hear(rreq('se', 'x', { destinationOnly: true }), rrep('xc', 's', { remainingMs: 9000 }));
    expect(node.chosen('a', 'x')).toBe('bdx');
    expect(node.sent('rrep')).toMatchObject([{ remainingMs: 9000 }]);
  });

  test('is not given for a path that is about to expire', () => {
    const node = loneNode();
    node.learn('cx');
    node.run(13_500);
    node.hear(rreq('sb', 'x'));
    expect([node.chosen('a', 'x'), node.replies()]).toEqual(['cx', []]);
  });
});

describe('a one-way link beside a longer two-way path', () => {
  test.each([
    ['one hop longer', ['ac'], 'abc'],
    ['far longer', ['af'], 'abcdef'],
    ['in the middle', ['bf'], 'abcdefg'],
    ['two of them', ['ad', 'dg'], 'abcdefg'],
    ['the other way', ['fa'], 'abcdef'],
  ])('does not stop discovery: %s', (_, shortcuts, line) => {
    const oneWays = shortcuts.map(([from, to]) => oneWay(from, to));
    const network = pabrNetwork(topologyOf(linksAlong(line), ...oneWays));
    expect(network.ping('a', line.at(-1), 6000).roundTripMs).toBeLessThan(5000);
    network.ping('a', line.at(-1));
    expect(network.path('a', line.at(-1)).join('')).toBe(line);
  });

  test('and is tried again once it works both ways', () => {
    const network = pabrNetwork(topologyOf(oneWay('a', 'b')));
    network.ping('a', 'b', 1000);
    expect(network.node('b').engine.reports.neighbors()).toMatchObject([{ state: 'asymmetric' }]);
    network.air.connect(twoWay('a', 'b'));
    network.run(10_000);
    expect(network.ping('a', 'b').roundTripMs).toBeDefined();
  });
});

test('a node with two interfaces relays between them, and answers for both its addresses', () => {
  const network = pabrNetwork(topologyOf(linksAlong('abc'), linksAlong('cde', { channel: 1 })));
  expect(network.ping('a', 'e').roundTripMs).toBeDefined();
  expect(network.ping('a', network.node('c').radios[1].address).fate).toBe('delivered');
});
