import { setTimeout as sleep } from 'node:timers/promises';
import { formatTable } from '../../daemon/manetctl/table.ts';
import { Lab } from '../lab/lab.ts';
import type { LabNode } from '../lab/node.ts';
import { startBabeld, startOlsrd } from '../lab/peers.ts';
import type { LabProcess } from '../lab/process.ts';
import type { Topology } from '../lab/topology.ts';
import { median, round } from '../statistics.ts';

export const TRIALS = 3;
/** Starting a lab's daemons takes the whole machine, so one lab starts after the other. */
const STAGGER_MS = 15_000;

export type Start = (node: LabNode, lab: Lab) => LabProcess;

export const CONTENDERS = new Map<string, Start>([
  ['manetd', (node) => node.launchDaemon()],
  ['babeld', startBabeld],
]);
if (process.env.OLSRD) CONTENDERS.set('olsrd', (node, lab) => startOlsrd(lab, node));

/** By the name of the measure. */
export type Figures = Record<string, number>;

type Measure = (lab: Lab, startAll: () => LabProcess[]) => Promise<Figures>;

/** One trial of each contender after the other, for a mesh that takes the whole machine. */
export async function inTurn(topology: Topology, measure: Measure): Promise<Figures[]> {
  const all: Figures[] = [];
  for (const start of CONTENDERS.values()) {
    const trial = (lab: Lab): Promise<Figures> =>
      measure(lab, () => lab.nodes.map((node) => start(node, lab)));
    all.push(await Lab.during(topology, trial));
  }
  return all;
}

/** One trial of every contender at the same time, each in a lab of its own. */
export async function sideBySide(topology: Topology, measure: Measure): Promise<Figures[]> {
  const labs: [Lab, Start][] = [];
  try {
    for (const start of CONTENDERS.values()) labs.push([await Lab.open(topology), start]);
    return await Promise.all(
      labs.map(async ([lab, start], index) => {
        await sleep(index * STAGGER_MS);
        return measure(lab, () => lab.nodes.map((node) => start(node, lab)));
      }),
    );
  } finally {
    await Promise.all(labs.map(([lab]) => lab.close()));
  }
}

/** A row for each measure: every contender's median, manetd's range, and its ratio to each peer. */
export function compare(title: string, trials: readonly Figures[][]): string {
  const names = [...CONTENDERS.keys()].map((name) => name.toUpperCase());
  const rows = Object.keys(trials[0]?.[0] ?? {}).map((measure) => {
    const all = names.map((_, index) => trials.map((trial) => trial[index]?.[measure] ?? NaN));
    const [ours = NaN, ...theirs] = all.map(median);
    const range = [Math.min(...(all[0] ?? [])), Math.max(...(all[0] ?? []))];
    return [
      measure,
      ...[ours, ...theirs].map((figure) => round(figure, 2)),
      range.map((figure) => round(figure, 2)).join('–'),
      ...theirs.map((figure) => (figure > 0 ? round(ours / figure, 2) : null)),
    ];
  });
  const ratios = names.slice(1).map((name) => `× ${name}`);
  return formatTable([[title, ...names, 'MANETD RANGE', ...ratios], ...rows]);
}
