import { expect, test } from 'vitest';
import { lattice } from '../../../scripts/lab/topologies.ts';
import { answered, lines, loneNode, pabrNetwork } from '../../support/pabr.ts';

test('a full table drops its oldest unused path, and the routes that only it gave', () => {
  const node = loneNode({ maxPaths: 3 });
  node.learn('bp', 'cq', 'dr');
  node.use('p');
  node.learn('es');
  expect(node.table('a')).toEqual(['bp', 'dr', 'es']);
  expect([node.chosen('a', 'q'), node.counters('a').pathsEvicted]).toEqual([undefined, 1]);
});

test('a path that is learnt again goes to the back of the queue', () => {
  const node = loneNode({ maxPaths: 3 });
  node.learn('bp', 'cq', 'dr', 'bp', 'es');
  expect(node.table('a')).toEqual(['dr', 'bp', 'es']);
});

test('a path that carries traffic is never evicted, and one that once did may be', () => {
  const node = loneNode({ maxPaths: 2 });
  node.learn('bp', 'cq');
  node.use('p');
  node.use('q');
  node.learn('dr');
  expect(node.table('a')).toEqual(['bp', 'cq']);
  node.run(5000);
  node.use('p');
  node.learn('dr');
  expect(node.table('a')).toEqual(['bp', 'dr']);
});

test(
  'an idle mesh sends nothing; routes stay while used, and then all is forgotten',
  { tags: 'slow' },
  () => {
    const network = pabrNetwork(lattice(3));
    network.run(600_000);
    expect(network.log).toEqual([]);

    const pings = network.pings.stream('b', 'r', 1000, 120);
    network.run(121_000);
    expect([answered(pings).length, network.floods().length]).toEqual([120, 1]);
    expect(network.node('b').tables.all.size).toBe(1);

    const sent = network.log.length;
    network.run(30_000);
    for (const { name, tables, engine } of network.nodes.values()) {
      expect([network.table(name), tables.all.size, engine.reports.neighbors()]).toEqual([
        [],
        0,
        [],
      ]);
    }
    network.run(600_000);
    expect(network.log).toHaveLength(sent);
  },
);

test('no packet is lost by being sent just as the routes expire', { tags: 'slow' }, () => {
  for (let pauseMs = 28_500; pauseMs < 30_500; pauseMs += 10) {
    const network = pabrNetwork(lines('abcde'));
    network.ping('a', 'e', pauseMs);
    expect(network.ping('a', 'e').roundTripMs).toBeDefined();
  }
});

test('traffic to the end of a path does not keep the routes to the nodes on it', () => {
  const network = pabrNetwork(lines('abcd'));
  network.pings.stream('a', 'd', 1000, 60);
  network.run(59_000);
  expect([network.chosen('a', 'd'), network.chosen('a', 'c')]).toEqual(['bcd', undefined]);
});
