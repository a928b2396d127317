/** Whether memory stays flat while links, nodes and addresses keep changing. */
import { setTimeout as sleep } from 'node:timers/promises';
import { type Cell, formatTable } from '../../daemon/manetctl/table.ts';
import { picker, seededRandom } from '../../protocols/core/random.ts';
import { Lab } from '../lab/lab.ts';
import { lattice } from '../lab/topologies.ts';
import { oneWay, twoWay } from '../lab/topology.ts';
import { median, round } from '../statistics.ts';
import { residentMb } from './footprint.ts';

const MINUTES = 60;
const REPORTED_MINUTES = [1, 5, 10, 20, 30, 40, 50, 60];
const STEP_MS = 3000;
const LATTICE = lattice(3);

/** Every step breaks a link in some way, mends an earlier one, and pings some node. */
async function churn(lab: Lab): Promise<string> {
  const random = seededRandom(1);
  const pick = picker(random);
  await lab.startDaemons();
  const restarted = lab.node('g');
  const steady = lab.nodes.filter((node) => node !== restarted);
  const broken: [string, string][] = [];
  const rows: Cell[][] = [];
  const startMs = performance.now();

  for (let minute = 1; minute <= MINUTES; minute++) {
    while (performance.now() - startMs < minute * 60_000) {
      const { from, to } = pick(LATTICE.links);
      await lab.connect(pick([twoWay, twoWay, oneWay])(from, to, { loss: pick([1, 1, 0.4]) }));
      const mended = broken.push([from, to]) > 8 && broken.shift();
      if (mended) await lab.connect(twoWay(...mended));
      const target = random() < 0.05 ? '10.0.200.200' : pick(lab.nodes).address;
      pick(lab.nodes).spawn(['ping', '-q', '-c', '10', '-i', '0.2', '-W', '1', target]);
      await sleep(STEP_MS);
    }
    await restarted.daemon?.stop();
    await restarted.startDaemon({ mesh: { address: `10.0.100.${minute}/16` } });
    if (!REPORTED_MINUTES.includes(minute)) continue;
    const sizes = steady.map(({ daemon }) => residentMb(daemon?.pid ?? NaN));
    rows.push([minute, round(median(sizes), 1), round(Math.max(...sizes), 1)]);
    console.error(`After ${minute} min: at most ${round(Math.max(...sizes), 1)} MB`);
  }
  return formatTable([['MINUTE OF CHURN', 'RESIDENT MB', 'WORST'], ...rows]);
}

export function benchChurn(): Promise<string> {
  console.error('Measuring memory under churn: an hour.');
  return Lab.during(LATTICE, churn);
}
