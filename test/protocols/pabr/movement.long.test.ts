import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../../../protocols/core/random.ts';
import { nodeNames } from '../../../scripts/lab/topologies.ts';
import { distances, orderedPairs, seeded } from '../../support/graphs.ts';
import { wander } from '../../support/movement.ts';
import { pabrNetwork } from '../../support/pabr.ts';

const scenario = fc.record({
  seed: fc.nat(),
  size: fc.integer({ min: 5, max: 14 }),
  speed: fc.integer({ min: 2, max: 30 }),
  loss: fc.constantFrom(0, 0.1, 0.3),
  delaySpreadMs: fc.constantFrom(1, 30),
  unequalRanges: fc.boolean(),
});

test('after movement, loss and reordering, every connected pair delivers and no loop remains', () => {
  let loopsFound = 0;
  fc.assert(
    fc.property(scenario, ({ seed, size, delaySpreadMs, ...field }) => {
      const nodes = nodeNames(size);
      const random = seededRandom(seed);
      const pick = () => nodes[Math.floor(random() * size)];
      const network = pabrNetwork({ nodes, links: [] }, { seed, delaySpreadMs });
      network.onSend = undefined;
      for (let flow = 0; flow < 6; flow++) network.pings.stream(pick(), pick(), 200, 100);
      const links = wander(network, random, 20_000, field);

      // A stale route is found out only by using it.
      const hops = distances({ nodes, links });
      const pairs = orderedPairs(nodes).filter(([from, to]) => hops[from][to]);
      const streams = pairs.map(([from, to]) => network.pings.stream(from, to, 1000, 20));
      network.run(20_000);
      const silent = pairs.filter((_, i) => streams[i].slice(-3).some((ping) => !ping.roundTripMs));
      expect(silent).toEqual([]);
      for (const [from, to] of pairs) expect(network.path(from, to).at(-1)).toBe(to);
      loopsFound += network.total('loopsFound');
    }),
    seeded(15),
  );
  expect(loopsFound).toBeGreaterThan(0);
});
