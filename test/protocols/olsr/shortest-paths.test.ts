import { expect, test } from 'vitest';
import { seededRandom } from '../../../protocols/core/random.ts';
import { Counters } from '../../../protocols/olsr/counters.ts';
import { limitsFor } from '../../../protocols/olsr/limits.ts';
import { HOP_COST, OLSR_DEFAULTS } from '../../../protocols/olsr/parameters.ts';
import { Repositories } from '../../../protocols/olsr/repositories/repositories.ts';
import { ShortestPaths } from '../../../protocols/olsr/spf/shortest-paths.ts';

const SELF = 0x0a000001;
const NODES = 16;

function resultOf(paths, state) {
  paths.search(state);
  return Array.from({ length: NODES }, (_, index) => {
    const { cost, hops, firstHops } = paths.get(SELF + index) ?? {};
    return { cost, hops, firstHops };
  });
}

test('what a search keeps from the ones before never changes its result', { tags: 'slow' }, () => {
  const random = seededRandom(1);
  const below = (limit) => Math.floor(random() * limit);
  const node = () => SELF + below(NODES);
  const state = new Repositories(OLSR_DEFAULTS, limitsFor(64, new Counters()));
  state.addInterface({ name: 'mesh0', address: SELF });
  state.neighborhood.symmetric = new Map(
    [SELF + 1, SELF + 2].map((neighbor) => [neighbor, [{ neighbor, cost: HOP_COST }]]),
  );
  const { topology, aliases } = state;
  const advertise = () => topology.links.set(node(), node(), HOP_COST + 100 * below(6), Infinity);
  const changes = [
    ...Array(8).fill(advertise),
    () => topology.links.delete(node(), node()),
    () => topology.links.deleteRow(node()),
    () => aliases.set(SELF + NODES - 1, node(), Infinity),
    () => aliases.delete(SELF + NODES - 1),
    () => state.addInterface({ name: 'mesh1', address: SELF + 3 + below(NODES) }),
  ];

  const kept = new ShortestPaths();
  const sizes = new Set();
  for (let round = 0; round < 1000; round++) {
    for (let left = 1 + below(3); left > 0; left--) changes[below(changes.length)]();
    expect(resultOf(kept, state)).toEqual(resultOf(new ShortestPaths(), state));
    sizes.add(kept.vertices.length);
  }
  expect(sizes.size).toBeGreaterThan(NODES / 2);
});
