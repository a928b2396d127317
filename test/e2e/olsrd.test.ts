import { expect, test } from 'vitest';
import { startOlsrd } from '../../scripts/lab/peers.ts';
import { chain } from '../../scripts/lab/topologies.ts';
import { eventually, openLab, pings, warningsOf } from '../support/lab.ts';

test.for([
  ['etx', ''],
  ['hop', 'LinkQualityLevel 0\nUseHysteresis no'],
])('olsrd and manetd route through each other under %s', async ([metric, settings], context) => {
  context.skip(!process.env.OLSRD, 'OLSRD does not name an olsrd binary');
  const lab = await openLab(chain(5));
  const [a, b, c, d, e] = lab.nodes;
  for (const node of [a, c, e]) await node.startDaemon({ olsr: { metric, load_rule: 'path-sum' } });
  for (const node of [b, d]) startOlsrd(lab, node, settings);

  await eventually(() => lab.path('b', 'e')).toEqual([...'bcde']);
  await eventually(() => pings(a, e.address)).toBe(true);
  // olsrd has passed on LOAD messages, which it does not know.
  await eventually(async () =>
    (await a.query({ command: 'load' })).nodes.map(({ address }) => address),
  ).toEqual([c.address, e.address]);
  expect([a, c, e].flatMap(warningsOf)).toEqual([]);
});
