/** What finding routes on demand costs and saves, beside babeld. */
import { setTimeout as sleep } from 'node:timers/promises';
import { type Cell, formatTable, paragraphs } from '../../daemon/manetctl/table.ts';
import { Lab } from '../lab/lab.ts';
import { startBabeld } from '../lab/peers.ts';
import { Pinger } from '../lab/pinger.ts';
import type { LabProcess } from '../lab/process.ts';
import { chain, lattice } from '../lab/topologies.ts';
import { twoWay } from '../lab/topology.ts';
import { median, round } from '../statistics.ts';
import { residentMb } from './footprint.ts';
import { middleLink, outageMs, pingMs, trials, unreachableMs, waitForRoutes } from './measures.ts';

const PABR = { mesh: { protocol: 'pabr' } };
const TRIALS = 5;
const LOSSY_MS = 300_000;

const MEASURES = {
  firstPing: 'First ping over four hops, ms',
  outage: 'Outage after a silent cut, ms',
  unreachable: 'Until host unreachable, ms',
  memory: 'Resident MB',
};

type Figures = Record<keyof typeof MEASURES, number>;

async function measure(
  lab: Lab,
  daemons: LabProcess[],
  beforeCut = async () => {},
): Promise<Figures> {
  const [b, r] = [lab.node('b'), lab.node('r')];
  const firstPing = await pingMs(b, r.address);
  const unreachable = await unreachableMs(b, '10.0.0.99');
  const outage = await outageMs(b, r, async () => {
    await beforeCut();
    await lab.cut(await middleLink(lab, 'b', 'r'));
  });
  const memory = median(daemons.map(({ pid }) => residentMb(pid ?? NaN)));
  return { firstPing, outage, unreachable, memory };
}

async function tryPabr(lab: Lab): Promise<Figures & { floods: number }> {
  const daemons = await Promise.all(lab.nodes.map((node) => node.startDaemon(PABR)));
  await sleep(2000);
  let floods = 0;
  const figures = await measure(lab, daemons, async () => {
    floods = await lab.total('floodsStarted');
  });
  return { ...figures, floods: (await lab.total('floodsStarted')) - floods };
}

async function tryBabeld(lab: Lab): Promise<Figures> {
  const daemons = lab.nodes.map(startBabeld);
  await waitForRoutes(daemons);
  return measure(lab, daemons);
}

async function tryLossyLink(lab: Lab): Promise<string> {
  await lab.connect(twoWay('a', 'b', { loss: 0.1 }));
  await lab.startDaemons(PABR);
  const pinger = new Pinger(lab.node('a'), lab.node('c').address);
  await sleep(LOSSY_MS);
  const [answered, broken] = [pinger.answered.length, await lab.total('linksBroken')];
  return (
    `Five minutes over a link with 10% loss each way: declared broken ${broken} times; ` +
    `${answered} of ${answered + pinger.lost} pings answered`
  );
}

export async function benchPabr(): Promise<string> {
  console.error('Measuring PABR and babeld on 19 nodes, and a lossy link: about seven minutes.');
  const pabr = await trials(TRIALS, () => Lab.during(lattice(3), tryPabr));
  const [babeld, lossy] = await Promise.all([
    trials(TRIALS, () => Lab.during(lattice(3), tryBabeld)),
    Lab.during(chain(3), tryLossyLink),
  ]);
  const row = (key: keyof Figures): Cell[] => {
    const [ours = [], theirs = []] = [pabr, babeld].map((all) => all.map((trial) => trial[key]));
    const figures = [median(ours), Math.max(...ours), median(theirs)];
    return [
      MEASURES[key],
      ...figures.map((figure) => round(figure, 1)),
      round(median(ours) / median(theirs), 2),
    ];
  };
  return paragraphs(
    formatTable([
      ['19 NODES', 'PABR', 'WORST', 'BABELD', '× BABELD'],
      ...(Object.keys(MEASURES) as (keyof Figures)[]).map(row),
    ]),
    `Floods after each cut: ${pabr.map(({ floods }) => floods).join(', ')}`,
    lossy,
  );
}
