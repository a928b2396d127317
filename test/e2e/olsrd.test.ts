import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { chain } from '../../scripts/lab/topologies.ts';
import { eventually, openLab, pings, warningsOf } from '../support/lab.ts';

test('olsrd in its RFC mode and manetd route through each other', async (context) => {
  context.skip(!process.env.OLSRD, 'OLSRD does not name an olsrd binary');
  const lab = await openLab(chain(5));
  const [a, b, c, d, e] = lab.nodes;
  for (const node of [a, c, e]) await node.startDaemon({ olsr: { load_rule: 'path-sum' } });
  for (const node of [b, d]) {
    const file = `/run/${node.namespace}.olsrd`;
    const settings = `LinkQualityLevel 0\nUseHysteresis no\nLockFile "${file}.lock"\nInterface "mesh0" {\n}\n`;
    writeFileSync(lab.sandbox.hostPath(file), settings);
    node.spawn([process.env.OLSRD, '-f', file, '-nofork', '-d', '0']);
  }

  await eventually(() => lab.path('b', 'e')).toEqual([...'bcde']);
  await eventually(() => pings(a, e.address)).toBe(true);
  // olsrd has passed on LOAD messages, which it does not know.
  await eventually(async () =>
    (await a.query({ command: 'load' })).nodes.map(({ address }) => address),
  ).toEqual([c.address, e.address]);
  expect([a, c, e].flatMap(warningsOf)).toEqual([]);
});
