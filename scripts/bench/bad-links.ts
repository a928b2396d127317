/** Lossy and congested links, and a mesh that is half olsrd. The labs are small, and run at once. */
import { setTimeout as sleep } from 'node:timers/promises';
import { paragraphs } from '../../daemon/manetctl/table.ts';
import { Lab } from '../lab/lab.ts';
import { startOlsrd } from '../lab/peers.ts';
import { Pinger } from '../lab/pinger.ts';
import type { LabProcess } from '../lab/process.ts';
import { chain } from '../lab/topologies.ts';
import { topologyOf, twoWay } from '../lab/topology.ts';
import { measureFlow } from '../lab/traffic.ts';
import { compare, type Figures, sideBySide, TRIALS } from './contenders.ts';
import { deliveredPercent, waitForRoutes, withdrawals } from './measures.ts';

const WARM_UP_MS = 60_000;
const WINDOW_MS = 300_000;

const TRIANGLE = topologyOf(twoWay('a', 'b'), twoWay('b', 'c'), twoWay('a', 'c', { loss: 0.5 }));
const LOSSY_CHAIN = topologyOf(twoWay('a', 'b', { loss: 0.1 }), twoWay('b', 'c', { loss: 0.1 }));

async function settle(daemons: readonly LabProcess[]): Promise<void> {
  await Promise.all([waitForRoutes(daemons), sleep(WARM_UP_MS)]);
}

function besideLossyLink(): Promise<Figures[]> {
  return sideBySide(TRIANGLE, async (lab, startAll) => {
    await settle(startAll());
    const percent = await deliveredPercent(lab.node('a'), lab.node('c'), 2000, 100);
    return { 'Two clean hops beside 50% loss, % answered': percent };
  });
}

function overLoss(): Promise<Figures[]> {
  return sideBySide(LOSSY_CHAIN, async (lab, startAll) => {
    await settle(startAll());
    const pinger = new Pinger(lab.node('a'), lab.node('c').address, 200);
    const count = await withdrawals(lab, () => sleep(WINDOW_MS));
    await pinger.stop();
    return { 'Routes withdrawn in 5 min of 10% loss': count };
  });
}

/** The queue gives control traffic no priority. */
function underTcp(): Promise<Figures[]> {
  return sideBySide(chain(3), async (lab, startAll) => {
    await settle(startAll());
    await lab.node('b').sh('tc qdisc add dev mesh0 root tbf rate 2mbit burst 3000 latency 300ms');
    const options = ['--time', `${WINDOW_MS / 1000}`, '--congestion', 'reno', '--parallel', '4'];
    const count = await withdrawals(lab, () => measureFlow(lab.node('a'), lab.node('c'), options));
    return { 'Routes withdrawn in 5 min of saturating TCP': count };
  });
}

async function mixedChain(lab: Lab): Promise<string> {
  await settle(lab.nodes.map((node, at) => (at % 2 ? startOlsrd(lab, node) : node.launchDaemon())));
  const [first, last] = [lab.node('a'), lab.node('f')];
  const count = await withdrawals(lab, () => sleep(WINDOW_MS));
  const percents = [
    await deliveredPercent(first, last, 20),
    await deliveredPercent(last, first, 20),
  ];
  return (
    `Six alternating manetd and olsrd nodes: ${count} routes withdrawn in five minutes; ` +
    `then ${percents.join('% and ')}% answered from the two ends`
  );
}

export async function benchBadLinks(): Promise<string> {
  console.error('Measuring lossy and congested links: about seven minutes.');
  const trial = async (): Promise<Figures[]> => {
    const [first, second, third] = await Promise.all([besideLossyLink(), overLoss(), underTcp()]);
    return first.map((figures, index) => ({ ...figures, ...second[index], ...third[index] }));
  };
  const [trials, mixed] = await Promise.all([
    Promise.all(Array.from({ length: TRIALS }, trial)),
    Boolean(process.env.OLSRD) && Lab.during(chain(6), mixedChain),
  ]);
  return paragraphs(compare('BAD LINKS', trials), mixed);
}
