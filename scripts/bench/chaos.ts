/** How soon 19 daemons recover from a run of faults, and whether they then clean up. */
import { newKey } from '../../daemon/manetctl/keygen.ts';
import { type Cell, formatTable } from '../../daemon/manetctl/table.ts';
import { seededRandom } from '../../protocols/core/random.ts';
import { PROTOCOLS } from '../../protocols/engines.ts';
import { silentPairs, wreakHavoc } from '../lab/chaos.ts';
import { Lab } from '../lab/lab.ts';
import { lattice } from '../lab/topologies.ts';
import { round } from '../statistics.ts';

const ROUNDS = 4;
const TRIES = 30;

async function trial(lab: Lab, protocol: string, isKeyed: boolean): Promise<Cell[]> {
  const states = (): Promise<string[]> => Promise.all(lab.nodes.map((node) => node.machineState()));
  const settings = { mesh: { protocol }, ...(isKeyed ? lab.keyed([newKey()]) : {}) };
  const before = await states();
  await lab.startDaemons(settings);
  await wreakHavoc(lab, settings, ROUNDS, seededRandom(Number(process.env.SEED ?? 1)));

  const lastFaultMs = performance.now();
  const seconds = (): number => round((performance.now() - lastFaultMs) / 1000, 1);
  await silentPairs(lab, TRIES, (index) => lab.nodes.toReversed().slice(index, index + 1));
  const oppositeSeconds = seconds();
  const silent = await silentPairs(lab, TRIES);
  const allSeconds = seconds();
  await Promise.all(lab.nodes.flatMap(({ daemon }) => daemon?.stop() ?? []));
  const changed = (await states()).filter((state, index) => state !== before[index]);
  return [
    isKeyed ? `${protocol}, keyed` : protocol,
    oppositeSeconds,
    allSeconds,
    silent.length,
    changed.length,
  ];
}

export async function benchChaos(): Promise<string> {
  console.error('Measuring recovery from chaos: about six minutes.');
  const rows: Cell[][] = [
    ['CHAOS', 'OPPOSITE PAIRS, S', 'ALL PAIRS, S', 'SILENT PAIRS', 'NODES LEFT CHANGED'],
  ];
  for (const [protocol, isKeyed] of [
    ...PROTOCOLS.map((open) => [open, false] as const),
    ['auto', true] as const,
  ]) {
    rows.push(await Lab.during(lattice(3), (lab) => trial(lab, protocol, isKeyed)));
    console.error(rows.at(-1)?.join(' '));
  }
  return formatTable(rows);
}
