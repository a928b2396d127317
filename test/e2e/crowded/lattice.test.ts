import { expect, test } from 'vitest';
import { lattice } from '../../../scripts/lab/topologies.ts';
import { twoWay } from '../../../scripts/lab/topology.ts';
import { startUdp } from '../../../scripts/lab/traffic.ts';
import {
  distances,
  fewestRelaysIn,
  orderedPairs,
  shortestNextHops,
  zoneOf,
} from '../../support/graphs.ts';
import { eventually, pings, runningLab, warningsOf } from '../../support/lab.ts';

/** The pairs whose next hop, in any table, is not on a shortest path. */
async function detours(lab, topology) {
  const hops = distances(topology);
  const tables = await Promise.all(['main', 698, 699].map((table) => lab.nextHops(table)));
  return orderedPairs(topology.nodes).filter(([from, to]) =>
    tables.some((table) => !shortestNextHops(hops, from, to).includes(table.get(from).get(to))),
  );
}

test.each([
  [19, lattice(3)],
  [37, lattice(4)],
])('on %i nodes every pair has a shortest path, and ping crosses it', async (_, topology) => {
  const lab = await runningLab(topology, {});
  await eventually(() => detours(lab, topology)).toEqual([]);

  const hops = distances(topology);
  for (const node of lab.nodes) {
    const others = lab.nodes.filter((other) => other !== node);
    const crossed = async () => {
      const replies = await node.sh(
        others.map(({ address }) => `ping -c 1 -W 10 ${address}`).join('\n'),
      );
      return [...replies.matchAll(/ttl=(\d+)/g)].map(([, ttl]) => 65 - Number(ttl));
    };
    // A daemon that is starved of the processor is avoided for a moment.
    await eventually(crossed).toEqual(others.map(({ name }) => hops[node.name][name]));
  }
  expect(lab.nodes.flatMap(warningsOf)).toEqual([]);
});

test('routes go round a cut link and a dead node, and come back', async () => {
  const topology = lattice(2);
  const lab = await runningLab(topology);
  await lab.cut(twoWay('a', 'b'));
  await eventually(() => lab.path('a', 'b')).toEqual(['a', 'd', 'b']);
  await lab.node('d').daemon.stop('SIGKILL');
  await eventually(() => lab.path('a', 'b')).toEqual([...'acfgeb']);
  await eventually(() => pings(lab.node('a'), lab.node('b').address)).toBe(true);

  await lab.connect(twoWay('a', 'b'));
  await lab.node('d').startDaemon();
  await eventually(() => detours(lab, topology)).toEqual([]);
});

test.each(['next-hop', 'path-sum'])(
  'under %s, routes avoid a real UDP flow and follow it',
  async (rule) => {
    const topology = lattice(3);
    const hops = distances(topology);
    const lab = await runningLab(topology, { olsr: { load_rule: rule } });
    await eventually(() => detours(lab, topology)).toEqual([]);

    for (const [sender, receiver] of ['ih', 'kl']) {
      const zone = zoneOf(hops, sender);
      // How many relays in the zone a next hop commits to, as far as the rule can see.
      const exposure = (via, to) =>
        via === to
          ? 0
          : Number(zone.includes(via)) +
            (rule === 'path-sum' ? fewestRelaysIn(zone, hops, via, to) : 0);
      const avoidable = async () => {
        const table = await lab.nextHops(698);
        return orderedPairs(topology.nodes).filter(([from, to]) =>
          shortestNextHops(hops, from, to).some(
            (via) => exposure(via, to) < exposure(table.get(from).get(to), to),
          ),
        );
      };
      expect(await avoidable()).not.toEqual([]);
      const flow = await startUdp(lab.node(sender), lab.node(receiver));
      await eventually(avoidable).toEqual([]);
      await flow.stop();
    }
  },
);
