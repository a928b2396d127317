import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../../../protocols/core/random.ts';
import { nodeNames, scattered } from '../../../scripts/lab/topologies.ts';
import { oneWay } from '../../../scripts/lab/topology.ts';
import { orderedPairs, seeded } from '../../support/graphs.ts';
import { lbsrNetwork, loopOracle } from '../../support/lbsr.ts';

/** Links with no geometry, and so hardly one with a reverse. */
function tangled(count, random) {
  const nodes = nodeNames(count);
  const links = orderedPairs(nodes).flatMap((pair) =>
    random() < 2.5 / count ? oneWay(...pair) : [],
  );
  return { nodes, links };
}

/** One packet from the first node to the second, until its search is over. */
function search(protocol, topology, seed) {
  const network = lbsrNetwork(protocol, topology, { seed });
  const [source, destination] = topology.nodes;
  return { network, source, ping: network.ping(source, destination, 7500) };
}

/** The first networks in which a loop holds the first two nodes. */
function withLoops(wanted, count, options) {
  const random = seededRandom(seeded().seed + count);
  const topologies = [];
  while (topologies.length < wanted) {
    const topology = scattered(count, random, options);
    if (loopOracle(topology)(...topology.nodes)) topologies.push(topology);
  }
  return topologies;
}

test('a route is found exactly when there is a loop, and only real links are sent over', () => {
  const shape = fc.constantFrom(scattered, scattered, tangled);
  const [size, seed] = [fc.integer({ min: 20, max: 100 }), fc.nat()].map(fc.noBias);
  fc.assert(
    fc.property(shape, size, seed, (make, count, seed) => {
      const topology = make(count, seededRandom(seed));
      const links = new Set(topology.links.map(({ from, to }) => `${from} ${to}`));
      const isReal = ({ sender, to, isUnicast }) =>
        to === 'all' ||
        (links.has(`${sender} ${to}`) && (!isUnicast || links.has(`${to} ${sender}`)));
      const hasLoop = loopOracle(topology)(...topology.nodes);
      for (const protocol of ['lbsr', 'c-lbsr']) {
        const { network, ping } = search(protocol, topology, seed);
        expect(ping.fate).toBe(hasLoop ? 'delivered' : 'rejected');
        expect(ping.roundTripMs !== undefined).toBe(hasLoop);
        expect(network.log.filter((message) => !isReal(message))).toEqual([]);
      }
    }),
    seeded(15),
  );
});

test('with 10% loss on every link, C-LBSR finds 95% of the routes within its retries', ({
  annotate,
}) => {
  const sizes = [20, 40, 60, 80, 100];
  const each = seeded(100).numRuns / sizes.length;
  const topologies = sizes.flatMap((count) => withLoops(each, count, { loss: 0.1 }));
  const found = topologies.filter((topology, seed) => {
    const { network, source } = search('c-lbsr', topology, seed);
    return network.counters(source).dataSent > 0;
  });
  void annotate(`${found.length} of ${topologies.length} found`);
  expect(found.length / topologies.length).toBeGreaterThanOrEqual(0.95);
});

test.for(process.env.RUNS ? [40, 60, 100] : [40, 60])(
  "at %i nodes C-LBSR needs at most 0.3 of LBSR's unicasts",
  (count, { annotate }) => {
    // LBSR's count has a long tail, so a few networks say little about its mean.
    const topologies = withLoops(seeded(120).numRuns / 10, count);
    const [plain, chained] = ['lbsr', 'c-lbsr'].map(
      (protocol) =>
        topologies
          .map((topology, seed) => search(protocol, topology, seed).network.total('namedMessages'))
          .reduce((a, b) => a + b) / topologies.length,
    );
    void annotate(`${chained} against ${plain} a search`);
    expect(chained / plain).toBeLessThanOrEqual(0.3);
  },
);
