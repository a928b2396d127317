import { describe, expect, test } from 'vitest';
import { lattice } from '../../../scripts/lab/topologies.ts';
import { twoWay } from '../../../scripts/lab/topology.ts';
import { answered, at, lines, loneNode, pabrNetwork, rerr, rreq } from '../../support/pabr.ts';

const fail = (node, neighbor) =>
  node
    .node('a')
    .dispatch({ type: 'next-hop-failed', nextHop: { interface: 'mesh0', address: at(neighbor) } });

describe('a broken link of our own (§5.3)', () => {
  test('is reported with the backup, once that has answered', () => {
    const node = loneNode();
    node.learn('cdx', 'bx');
    node.use('x');
    fail(node, 'b');
    expect([node.table('a'), node.chosen('a', 'x'), node.errors()]).toEqual([['cdx'], 'cdx', []]);
    node.ping('a', at('x'), 20);
    expect([node.errors(), node.requests()]).toEqual([[['ab', '', 'cdx']], []]);
    expect(node.counters('a')).toMatchObject({ routesBroken: 1, routesMendedWithoutFlood: 1 });
  });

  test('is reported at once if it carried no traffic', () => {
    const node = loneNode();
    node.learn('bx');
    fail(node, 'b');
    expect(node.errors()).toEqual([['ab', '']]);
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

  test('with a detour moves the route that went by the reporter, and is passed on with it', () => {
    const node = loneNode();
    node.learn('bx');
    node.use('x');
    node.hear(rerr('b', 'bx', '', 'cdx'), rerr('b', 'bx', '', 'cdx'));
    expect([node.chosen('a', 'x'), node.errors()]).toEqual(['bcdx', [['bx', '', 'bcdx']]]);
  });

  test('with a detour through this node ends its paths through the reporter', () => {
    const node = loneNode();
    node.learn('dx', 'bex');
    node.hear(rerr('b', 'bc', '', 'adx'));
    expect(node.chosen('a', 'x')).toBe('dx');
  });

  test('is passed on if a destination stays unreachable', () => {
    const node = loneNode();
    node.learn('bxy', 'cy');
    node.hear(rerr('b', undefined, 'xyw'));
    expect(node.errors()).toEqual([['', 'x']]);
  });
});

test('an RREQ tells of the link that broke, so that no relay answers with it', () => {
  const node = loneNode();
  node.learn('cdx');
  node.hear(rreq('sb', 'x', { brokenLink: [at('d'), at('x')] }));
  expect([node.table('a')[0], node.replies(), node.errors()]).toEqual(['cd|x', [], []]);
});

test('after a loss, fresh paths nearby may answer, and then only the destination', () => {
  const node = loneNode();
  node.learn('bcx');
  node.use('x');
  node.hear(rerr('b', 'cx', 'x'));
  node.ping('a', at('x'), 500);
  const common = { destinationOnly: true, brokenLink: [at('c'), at('x')] };
  expect(node.requests()).toMatchObject([
    { ...common, takesFreshAnswers: true, radius: 2 },
    common,
  ]);
  expect(node.floods().map(({ takesFreshAnswers }) => takesFreshAnswers)).toEqual([undefined]);
});

test("a repair's request ends the idle paths through its source, and not the one in use", () => {
  const node = loneNode();
  node.learn('bx', 'by');
  node.use('y');
  const repair = { destinationOnly: true, takesFreshAnswers: true, radius: 1 };
  node.hear(rreq('b', 'x', repair), rreq('b', 'y', { ...repair, id: 2 }));
  expect([node.chosen('a', 'x'), node.chosen('a', 'y')]).toEqual([undefined, 'by']);
});

test('a path that carries no traffic is forgotten once five other links have broken', () => {
  const node = loneNode();
  node.learn('bx', 'cy');
  node.run(3000);
  node.use('y');
  node.hear(...['de', 'ed', 'df', 'dg', 'dh'].map((link) => rerr('d', link)));
  expect(node.chosen('a', 'x')).toBe('bx');
  node.hear(rerr('d', 'di'));
  expect([node.chosen('a', 'x'), node.chosen('a', 'y')]).toEqual([undefined, 'cy']);
});

test('the proof that a link is two-way lapses, and the next packet waits for a new one', () => {
  const network = pabrNetwork(lines('ab'));
  network.ping('a', 'b', 2000);
  expect(network.path('a', 'b')).toEqual(['a', 'b']);
  network.run(2000);
  expect([network.path('a', 'b'), network.chosen('a', 'b')]).toEqual([['a'], 'b']);
  expect(network.ping('a', 'b').roundTripMs).toBeLessThan(20);
  expect(network.requests()).toHaveLength(1);
});

test('a neighbour that has left since it was heard is not taken for one-way', () => {
  const node = loneNode();
  node.learn('bx');
  node.run(5000);
  fail(node, 'b');
  expect([node.node('a').engine.reports.neighbors(), node.node('a').log]).toEqual([[], []]);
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

  test('costs under a second when each end of the link must flood', { tags: 'slow' }, () => {
    for (let seed = 0; seed < 20; seed++) {
      const run = cutUnderPing(lines('abcd', 'befghc'), 'a', 'd', 1, seed);
      expect(run).toMatchObject({ hadSpare: false, floods: expect.toBeOneOf([1, 2]) });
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
