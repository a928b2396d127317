/** Starting, idling and repairing, on the papers' lattices. */
import { setTimeout as sleep } from 'node:timers/promises';
import { paragraphs } from '../../daemon/manetctl/table.ts';
import type { Lab } from '../lab/lab.ts';
import type { LabProcess } from '../lab/process.ts';
import { type Lattice, lattice } from '../lab/topologies.ts';
import { median } from '../statistics.ts';
import { compare, type Figures, sideBySide, TRIALS } from './contenders.ts';
import { residentMb, runTimeMs, sentBy } from './footprint.ts';
import { middleLink, outageMs, trials, waitForRoutes } from './measures.ts';

const WARM_UP_MS = 90_000;
const WINDOW_MS = 60_000;

async function idle(daemons: readonly LabProcess[]): Promise<Figures> {
  const pids = daemons.map(({ pid }) => pid ?? NaN);
  const mean = (read: (pid: number) => number): number =>
    pids.reduce((sum, pid) => sum + read(pid), 0) / pids.length;
  const [bytes, timeMs] = [sentBy(daemons).bytes, mean(runTimeMs)];
  await sleep(WINDOW_MS);
  return {
    'Idle control, B/s a node': (1000 * (sentBy(daemons).bytes - bytes)) / WINDOW_MS,
    'Idle, % of a core': (100 * (mean(runTimeMs) - timeMs)) / WINDOW_MS,
    'Resident MB': median(pids.map(residentMb)),
  };
}

/** A link is cut under a flow from top to bottom, and then a relay dies under one from side to side. */
async function repair(lab: Lab, { rows }: Lattice): Promise<Figures> {
  const [top = '', bottom = ''] = [rows[0]?.[1], rows.at(-1)?.[1]];
  const cutMs = await outageMs(lab.node(top), lab.node(bottom), async () =>
    lab.cut(await middleLink(lab, top, bottom)),
  );
  const middleRow = rows[rows.length >> 1] ?? [];
  const [left = '', right = ''] = [middleRow[0], middleRow.at(-1)];
  const deathMs = await outageMs(lab.node(left), lab.node(right), async () => {
    const path = await lab.path(left, right);
    const relay = path[path.length >> 1];
    await lab.cut(lab.air.links.filter(({ from, to }) => from === relay || to === relay));
  });
  return { 'Outage, link cut, s': cutMs / 1000, 'Outage, relay dead, s': deathMs / 1000 };
}

function trial(topology: Lattice): Promise<Figures[]> {
  return sideBySide(topology, async (lab, startAll) => {
    const startMs = performance.now();
    const daemons = startAll();
    await waitForRoutes(daemons);
    const coldMs = performance.now() - startMs;
    await sleep(WARM_UP_MS - coldMs);
    return {
      'Cold start, s': coldMs / 1000,
      ...(await idle(daemons)),
      ...(await repair(lab, topology)),
    };
  });
}

export async function benchLattices(): Promise<string> {
  console.error('Measuring start, idling and repair on 19 and 37 nodes: about twenty minutes.');
  const tables = [];
  for (const topology of [lattice(3), lattice(4)]) {
    tables.push(
      compare(`${topology.nodes.length} NODES`, await trials(TRIALS, () => trial(topology))),
    );
  }
  return paragraphs(...tables);
}
