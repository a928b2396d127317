import { expect, test } from 'vitest';
import { Pinger } from '../../scripts/lab/pinger.ts';
import { chain, diamond } from '../../scripts/lab/topologies.ts';
import { topologyOf, twoWay } from '../../scripts/lab/topology.ts';
import { startTcp } from '../../scripts/lab/traffic.ts';
import { countersOf, eventually, openLab, runningLab, warningsOf } from '../support/lab.ts';

/** HELLOs would take ten minutes to show a break. */
const SLOW = { olsr: { hello_interval: '60s' } };

test.each(['all', 'tcp'])(
  'probes find a cut link under %s traffic, and a spare takes over',
  async (traffic) => {
    const lab = await runningLab(diamond(), SLOW);
    const [a, , , d] = lab.nodes;
    await (traffic === 'tcp' ? startTcp(a, d) : new Pinger(a, d.address).moreAnswers(5));
    const [, relay] = await lab.path('a', 'd', traffic);
    await lab.cut(twoWay(relay, 'd'));
    await eventually(() => lab.path('a', 'd', traffic)).toEqual([
      'a',
      relay === 'b' ? 'c' : 'b',
      'd',
    ]);
    // Both ends probe the link, and the route may move on either one's word.
    const ends = () => Promise.all([lab.node(relay), d].map(countersOf));
    await eventually(async () => (await ends()).some(({ linksBroken }) => linksBroken > 0)).toBe(
      true,
    );
  },
);

test('two clean hops win over a lossy link, and manetctl shows why', async () => {
  const triangle = topologyOf(twoWay('a', 'b'), twoWay('b', 'c'), twoWay('a', 'c', { loss: 0.5 }));
  const lab = await runningLab(triangle, { olsr: { hello_interval: '100ms' } });
  const shown = async () => (await lab.node('a').manetctl('neighbors')).stdout;
  await eventually(shown).toMatch(
    / 1.00 +1.00 +1.00 .*\n10.0.0.3 .* 0\.[3-5]\d +0\.[3-5]\d +([5-9]|[1-9]\d)\.\d\d /,
  );
  await eventually(() => lab.path('a', 'c')).toEqual([...'abc']);
});

test('a neighbour of another dialect or protocol is named in the log and in status', async () => {
  const [a, b, c] = (await openLab(chain(3))).nodes;
  await a.startDaemon({ olsr: { metric: 'hop' } });
  await b.startDaemon();
  await c.startDaemon({ mesh: { protocol: 'pabr' } });
  new Pinger(c, a.address, 1000);
  await eventually(async () => (await b.manetctl('status')).stdout).toMatch(
    /2 problems.*\n +10.0.0.1 counts hops.*\n +10.0.0.3 speaks PABR/,
  );
  await eventually(() => warningsOf(c)).toEqual([expect.stringMatching(/^10.0.0.2 speaks OLSR/)]);
  expect(warningsOf(b)).toHaveLength(2);
});
