import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatAddress } from '../../../protocols/core/address.ts';
import { selectMprs } from '../../../protocols/olsr/mpr.ts';
import { distances, randomTopology, seeded } from '../../support/graphs.ts';
import { converged } from '../../support/olsr.ts';

const neighbors = (...specs) =>
  specs.map(([willingness, reaches], index) => ({
    address: index + 1,
    willingness,
    reaches: new Set(reaches),
  }));

test.each([
  [
    'the only way to a node',
    [
      [3, [10]],
      [3, [10, 11]],
    ],
    [2],
  ],
  [
    'the more willing, though it covers less',
    [
      [3, [10, 11]],
      [6, [10]],
      [6, [11]],
    ],
    [2, 3],
  ],
  [
    'the one that covers most',
    [
      [3, [10]],
      [3, [11]],
      [3, [10, 11]],
    ],
    [3],
  ],
  [
    'one that is always willing, though not needed',
    [
      [7, []],
      [3, [10]],
    ],
    [1, 2],
  ],
  [
    'none that is never willing',
    [
      [0, [10, 11]],
      [3, [10]],
    ],
    [2],
  ],
])('the MPRs are %s', (_, specs, expected) => {
  expect([...selectMprs(neighbors(...specs), 1)].sort()).toEqual(expected);
});

test('MPRs cover each two-hop node as often as asked and possible, and none is to spare', () => {
  const specs = fc.array(fc.tuple(fc.nat(7), fc.array(fc.integer({ min: 100, max: 120 }))), {
    maxLength: 12,
  });
  const covers = (specs, coverage) => {
    const willing = neighbors(...specs).filter(({ willingness }) => willingness > 0);
    const selected = selectMprs(neighbors(...specs), coverage);
    const mprs = willing.filter(({ address }) => selected.has(address));
    const count = (group, node) => group.filter(({ reaches }) => reaches.has(node)).length;
    expect(mprs).toHaveLength(selected.size);
    for (const node of willing.flatMap(({ reaches }) => [...reaches])) {
      expect(count(mprs, node)).toBeGreaterThanOrEqual(Math.min(coverage, count(willing, node)));
    }
    for (const { willingness, reaches } of mprs) {
      expect(willingness === 7 || [...reaches].some((node) => count(mprs, node) <= coverage)).toBe(
        true,
      );
    }
  };
  fc.assert(fc.property(specs, fc.integer({ min: 1, max: 3 }), covers), seeded(300));
});

test(
  "on random graphs, every node's MPRs cover all its two-hop neighbours, and know it",
  { tags: 'slow' },
  () => {
    const covers = (topology, seed) => {
      const network = converged(topology, { seed });
      const hops = distances(topology);
      const linkTo = (from, to) =>
        network
          .node(from)
          .engine.reports.neighbors()
          .find(({ address }) => address === formatAddress(network.node(to).address));
      for (const node of topology.nodes) {
        const mprs = topology.nodes.filter(
          (other) => hops[node][other] === 1 && linkTo(node, other).mpr,
        );
        const twoHop = topology.nodes.filter((other) => hops[node][other] === 2);
        expect(twoHop.filter((far) => !mprs.some((mpr) => hops[mpr][far] === 1))).toEqual([]);
        expect(mprs.filter((mpr) => !linkTo(mpr, node).mprSelector)).toEqual([]);
      }
    };
    fc.assert(fc.property(randomTopology, fc.nat(), covers), seeded(12));
  },
);
