import { describe, expect, test } from 'vitest';
import { lattice } from '../../../scripts/lab/topologies.ts';
import { twoWay } from '../../../scripts/lab/topology.ts';
import {
  answered,
  at,
  letters,
  lines,
  loneNode,
  pabrNetwork,
  rerr,
  rreq,
} from '../../support/pabr.ts';

const fail = (node, neighbor) =>
  node
    .node('a')
    .dispatch({ type: 'next-hop-failed', nextHop: { interface: 'mesh0', address: at(neighbor) } });

describe('a broken link of our own (§5.3)', () => {
  test('is reported alone if the route is salvaged', () => {
    const node = loneNode();
    node.learn('cdx', 'bx');
    node.use('x');
    fail(node, 'b');
    expect([node.table('a'), node.chosen('a', 'x')]).toEqual([['cdx'], 'cdx']);
    expect(node.errors()).toEqual([['ab', '']]);
  });

  test('is reported with the destinations that stay unreachable', () => {
    const node = loneNode();
    node.learn('cy', 'bxy');
    node.use('x');
    node.use('y');
    fail(node, 'b');
    expect(node.errors()).toEqual([['ab', 'x']]);
  });
});

describe('an RERR (§5.3)', () => {
  test('for a link cuts paths back to before it, whichever way they cross it', () => {
    const node = loneNode();
    node.learn('bcde', 'fdcg', 'hcid');
    node.hear(rerr('b', 'cd'));
    expect(node.table('a')).toEqual(['bc|de', 'fd|cg', 'hcid']);
    expect([...'cdeg'].map((to) => node.chosen('a', to))).toEqual([
      'hc',
      'fd',
      undefined,
      undefined,
    ]);
  });

  test('for a destination cuts the paths that reach it through the reporter, at the reporter', () => {
    const node = loneNode();
    node.learn('bcx', 'dxb', 'ebfx', 'by');
    node.hear(rerr('b', undefined, 'x'));
    expect(node.table('a')).toEqual(['b|cx', 'dxb', 'eb|fx', 'by']);
    expect(node.chosen('a', 'x')).toBe('dx');
  });

  test('is not passed on if only unused paths suffer', () => {
    const node = loneNode();
    node.learn('bcx', 'dy');
    node.use('y');
    node.hear(rerr('b', 'bc'));
    expect([node.table('a'), node.errors()]).toEqual([['b|cx', 'dy'], []]);
  });

  test('is passed on once if a used path suffers, without what was salvaged', () => {
    const node = loneNode();
    node.learn('dex', 'bcx');
    node.use('x');
    node.hear(rerr('b', 'bc', 'x'), rerr('b', 'bc', 'x'));
    expect([node.chosen('a', 'x'), node.errors()]).toEqual(['dex', [['bc', '']]]);
  });

  test('is passed on if a destination stays unreachable', () => {
    const node = loneNode();
    node.learn('bxy', 'cy');
    node.hear(rerr('b', undefined, 'xyw'));
    expect(node.errors()).toEqual([['', 'x']]);
  });
});

test('a relay with no route says so and repairs nothing; the source searches again', () => {
  const network = pabrNetwork(lines('abcd'));
  network.ping('a', 'd', 2000);
  network.boot('c');
  expect(network.ping('a', 'd').fate).toBeUndefined();
  expect(network.sent('rerr')).toMatchObject(
    [...'cba'].map((sender) => ({ sender, brokenLink: undefined, unreachable: [at('d')] })),
  );
  expect(network.ping('a', 'd').roundTripMs).toBeDefined();
  expect(network.floods().map(({ sender }) => sender)).toEqual(['a', 'a']);
});

test('an RREQ tells of the link that broke, so that no relay answers with it', () => {
  const node = loneNode();
  node.learn('cdx');
  node.hear(rreq('sb', 'x', { brokenLink: [at('d'), at('x')] }));
  expect([node.table('a')[0], node.replies(), node.errors()]).toEqual(['cd|x', [], []]);
});

test('relays may answer a first search, and only the destination one after a loss', () => {
  const node = loneNode();
  node.ping('a', at('x'), 200);
  node.learn('bx');
  node.use('x');
  fail(node, 'b');
  node.ping('a', at('x'), 200);
  expect(node.floods().map((m) => [letters(m.brokenLink ?? []), m.destinationOnly])).toEqual([
    ['', false],
    ['ab', true],
  ]);
});

describe('a cut under 20 pings a second', () => {
  function cutUnderPing(topology, from, to, hop, seed) {
    const network = pabrNetwork(topology, { seed });
    const pings = network.pings.stream(from, to, 50, 200);
    network.run(3000 + ((seed * 37) % 200));
    const path = network.path(from, to);
    const link = path.slice(hop, hop + 2);
    const crosses = (nodes) => [link.join(''), link[1] + link[0]].some((l) => nodes.includes(l));
    const hadSpare = network.table(from).some((p) => p.endsWith(to) && !crosses(from + p));
    network.air.cut(twoWay(...link));
    network.run(10_000);
    return { lost: 200 - answered(pings).length, floods: network.floods().length - 1, hadSpare };
  }

  test(
    'costs under a second on the lattice, and no flood if the source has a spare path',
    { tags: 'slow' },
    () => {
      const runs = Array.from({ length: 60 }, (_, seed) =>
        cutUnderPing(lattice(3), 'b', 'r', seed % 4, seed),
      );
      const withSpare = runs.filter(({ hadSpare }) => hadSpare);
      expect(Math.max(...runs.map(({ lost }) => lost))).toBeLessThan(20);
      expect(withSpare.length).toBeGreaterThan(30);
      expect(withSpare.filter(({ floods }) => floods > 0)).toEqual([]);
    },
  );

  test('costs under a second when a new flood is needed', { tags: 'slow' }, () => {
    for (let seed = 0; seed < 20; seed++) {
      const run = cutUnderPing(lines('abcd', 'befghc'), 'a', 'd', 1, seed);
      expect(run).toMatchObject({ hadSpare: false, floods: 1 });
      expect(run.lost).toBeLessThan(20);
    }
  });
});

test('a packet is not sent to a spare next hop until that has answered', () => {
  const network = pabrNetwork(lines('abd', 'acd', 'de'));
  network.node('e').halt();
  network.ping('a', at('z'), 100);
  const [first] = network.chosen('d', 'a');
  network.air.cut(twoWay('d', first));
  expect(network.ping('d', 'a', 1000).fate).toBe('delivered');
  expect(network.counters('d')).toMatchObject({ floodsStarted: 0, routesSalvaged: 1 });
});

test('an interface that goes down takes its routes with it', () => {
  const network = pabrNetwork(lines('abc'));
  network.ping('a', 'c');
  network.node('a').dispatch({ type: 'interface-down', name: 'mesh0' });
  expect([network.table('a'), network.node('a').tables.all.size]).toEqual([[], 0]);
});

test('a packet for a doubted next hop waits, and takes the route that is found', () => {
  const network = pabrNetwork(lines('abd', 'acd'));
  const pings = network.pings.stream('a', at('d'), 1000, 12);
  network.run(10_500);
  network.air.cut(twoWay('a', network.chosen('a', 'd')[0]));
  network.run(5000);
  expect(pings.map(({ fate }) => fate)).toEqual(Array(12).fill('delivered'));
  expect(network.counters('a').linksBroken).toBe(1);
});
