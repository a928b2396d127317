import { expect, test } from 'vitest';
import { chain, lattice, withFringe } from '../../../scripts/lab/topologies.ts';
import { topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import { lossy } from '../../support/configured.ts';
import { olsrNetwork } from '../../support/olsr.ts';

/** The share of ten minutes in which each end of the chain has a whole path to the other. */
function routedShare(count, loss, { seed = 1, eachSecond = () => undefined } = {}) {
  const { nodes, links } = lossy(chain(count), loss);
  const [first, last] = [nodes[0], nodes.at(-1)];
  const network = olsrNetwork(topologyOf(links, twoWay(nodes[1], 'visitor')), { seed });
  network.run(60_000);
  let routed = 0;
  for (let second = 0; second < 600; second++, network.run(1000)) {
    eachSecond(network, second);
    routed += network.path(first, last).length + network.path(last, first).length === 2 * count;
  }
  return routed / 600;
}

test.each([
  [20, 0.1, 0.99],
  [40, 0.1, 0.99],
  [20, 0.3, 0.97],
  [40, 0.3, 0.95],
])(
  'the ends of a chain of %i at %f loss keep their routes',
  { tags: 'slow' },
  (count, loss, least) => {
    expect(routedShare(count, loss)).toBeGreaterThanOrEqual(least);
  },
);

test('they do so too while a node beside it restarts every second', { tags: 'slow' }, () => {
  const eachSecond = (network) => network.boot('visitor');
  expect(routedShare(12, 0.1, { eachSecond })).toBeGreaterThanOrEqual(0.99);
});

test(
  'a lattice with a fringe has next to no loops, and its routes seldom move',
  { tags: 'slow' },
  () => {
    const topology = withFringe(lattice(3), { loss: 0.05, fringeLoss: 0.7 });
    const network = olsrNetwork(topology);
    const pairs = topology.nodes.flatMap((from) => topology.nodes.map((to) => [from, to]));
    network.run(120_000);
    let [broken, moves, before] = [0, 0, undefined];
    for (let second = 0; second < 120; second++, network.run(1000)) {
      const paths = pairs.map(([from, to]) => network.path(from, to));
      broken += paths.filter((path, at) => path.at(-1) !== pairs[at][1]).length;
      moves += paths.filter((path, at) => before && path[1] !== before[at][1]).length;
      before = paths;
    }
    expect(broken / pairs.length / 120).toBeLessThan(0.002);
    expect(moves / pairs.length / 2).toBeLessThan(1.5);
  },
);
