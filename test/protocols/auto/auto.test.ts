import { expect, test } from 'vitest';
import { hostPrefix } from '../../../protocols/core/address.ts';
import { oneWay } from '../../../scripts/lab/topology.ts';
import { arrows, lbsrNetwork } from '../../support/lbsr.ts';
import { answered, at } from '../../support/pabr.ts';

function converged(topology) {
  const network = lbsrNetwork('auto', topology);
  network.run(30_000);
  return network;
}

test('OLSR serves where it reaches, and C-LBSR the rest', () => {
  const network = converged(arrows('abcba', 'cda'));
  expect(network.ping('a', 'c').roundTripMs).toBeDefined();
  expect(network.log).toEqual([]);
  expect(network.ping('a', 'd').roundTripMs).toBeDefined();

  const reports = network.reportsOf('a');
  expect([network.sourceRoute('a', 'c'), network.sourceRoute('a', 'd')]).toEqual([
    undefined,
    'a=b=c>d',
  ]);
  expect(reports.summary()).toMatchObject({ routes: 3, counters: { floodsStarted: 1 } });
  expect(reports.explain(hostPrefix(at('d'))).sourceRoute).toHaveLength(3);
  expect(reports.neighbors().map(({ direction }) => direction)).toEqual(['both', 'in']);
  expect(
    network
      .reportsOf('c')
      .neighbors()
      .map(({ direction }) => direction),
  ).toEqual(['both', 'out']);
});

test('a mesh that has only just started answers its first ping', () => {
  expect(lbsrNetwork('auto', arrows('abcba')).ping('a', 'c').roundTripMs).toBeLessThan(100);
});

test(
  "traffic leaves the kernel's route when a link turns one-way, and returns to it",
  { tags: 'slow' },
  () => {
    const network = converged(arrows('abcba', 'cda'));
    const pings = network.pings.stream('a', 'c', 100, 900);
    network.air.cut(oneWay('c', 'b'));
    network.run(30_000);
    expect(network.sourceRoute('a', 'c')).toBe('a=b>c');
    network.air.connect(oneWay('c', 'b'));
    network.run(30_000);
    const logged = network.log.length;
    network.run(31_000);
    expect([network.sourceRoute('a', 'c'), network.log.length]).toEqual([undefined, logged]);
    expect(answered(pings.slice(150))).toHaveLength(750);
  },
);

test('a packet for a node that speaks only OLSR is held until OLSR has the route', () => {
  const network = lbsrNetwork({ a: 'auto', b: 'olsr' }, arrows('aba'));
  expect(network.ping('a', at('b'), 10_000).fate).toBe('delivered');
  expect(network.counters('a')).toMatchObject({ dataSent: 0, searchesFailed: 0 });
});

test(
  'a scan for addresses that nobody has starts one flood in two seconds',
  { tags: 'slow' },
  () => {
    const network = converged(arrows('abca'));
    for (let index = 0; index < 3000; index++) {
      network.at(network.nowMs + index * 20, () => network.pings.send('a', at('z') + index));
    }
    network.run(60_000);
    expect(network.counters('a').floodsStarted).toBeLessThanOrEqual(10 + 30);
  },
);
