import { expect, test } from 'vitest';
import { seededRandom } from '../../../protocols/core/random.ts';
import { scattered } from '../../../scripts/lab/topologies.ts';
import { distances, orderedPairs } from '../../support/graphs.ts';
import { eventually, onDemandLab } from '../../support/lab.ts';
import { loopOracle } from '../../support/lbsr.ts';

test('auto: on 24 nodes of unequal range, every pair with a loop answers its first ping', async () => {
  const topology = scattered(24, seededRandom(4), { sideM: 400 });
  const lab = await onDemandLab(topology, {});
  const hops = distances(topology);
  await eventually(async () => {
    const tables = await lab.nextHops();
    return topology.nodes.filter(
      (name) => tables.get(name).size < Object.keys(hops[name]).length - 1,
    );
  }).toEqual([]);

  const hasLoop = loopOracle(topology);
  const pairs = orderedPairs(topology.nodes).filter((pair) => hasLoop(...pair));
  expect(pairs.filter(([from, to]) => !hops[from][to]).length).toBeGreaterThan(100);
  for (const node of lab.nodes) {
    const others = pairs.flatMap(([from, to]) => (from === node.name ? lab.node(to).address : []));
    const ping = 'ping -c 1 -W 10 $other >/dev/null || echo $other';
    expect(await node.sh(`for other in ${others.join(' ')}; do ${ping}; done`)).toBe('');
  }
});
