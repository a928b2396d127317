/** Resident memory beside the last release's, on an idle lattice. */
import { setTimeout as sleep } from 'node:timers/promises';
import { formatTable } from '../../daemon/manetctl/table.ts';
import { Lab } from '../lab/lab.ts';
import { MANETD } from '../lab/node.ts';
import { lattice } from '../lab/topologies.ts';
import { buildRelease, RELEASE } from '../released.ts';
import { median, round } from '../statistics.ts';
import { residentMb } from './footprint.ts';
import { waitForRoutes } from './measures.ts';

const IDLE_MS = 90_000;
/** One a second, since garbage comes and goes. */
const SAMPLES = 60;

function medianMb(program: string): Promise<number> {
  return Lab.during(lattice(3), async (lab) => {
    for (const node of lab.nodes) node.program = program;
    const daemons = lab.nodes.map((node) => node.launchDaemon());
    await waitForRoutes(daemons);
    await sleep(IDLE_MS);
    const samples: number[] = [];
    for (let left = SAMPLES; left > 0; left--) {
      samples.push(...daemons.map(({ pid }) => residentMb(pid ?? NaN)));
      await sleep(1000);
    }
    return median(samples);
  });
}

export async function benchMemory(): Promise<string> {
  console.error(`Measuring memory beside the release ${RELEASE}: about three minutes.`);
  const { manetd: released } = await buildRelease();
  const [ours, theirs] = await Promise.all([medianMb(MANETD), medianMb(released)]);
  return formatTable([
    ['19 NODES', 'MANETD', RELEASE, 'RATIO'],
    ['Resident MB', round(ours, 1), round(theirs, 1), round(ours / theirs, 3)],
  ]);
}
