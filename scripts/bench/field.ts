/** Delivery on a real mesh's topology, with its loss rates. */
import { setTimeout as sleep } from 'node:timers/promises';
import { chunks } from '../../protocols/core/collections.ts';
import { picker, seededRandom } from '../../protocols/core/random.ts';
import { readNetJson } from '../lab/netjson.ts';
import type { Topology } from '../lab/topology.ts';
import { compare, type Figures, inTurn, TRIALS } from './contenders.ts';
import { residentMb } from './footprint.ts';
import { deliveredPercent, trials } from './measures.ts';

const WARM_UP_MS = 150_000;
const PAIRS = 200;
const PAIRS_AT_ONCE = 10;
const PINGS = 50;

function randomPairs({ nodes }: Topology): [string, string][] {
  const pick = picker(seededRandom(1));
  return Array.from({ length: PAIRS }, () => {
    const from = pick(nodes);
    return [from, pick(nodes.filter((node) => node !== from))];
  });
}

function trial(topology: Topology): Promise<Figures[]> {
  return inTurn(topology, async (lab, startAll) => {
    const daemons = startAll();
    await sleep(WARM_UP_MS);
    const percents: number[] = [];
    for (const pairs of chunks(randomPairs(topology), PAIRS_AT_ONCE)) {
      const batch = pairs.map(([from, to]) =>
        deliveredPercent(lab.node(from), lab.node(to), PINGS),
      );
      percents.push(...(await Promise.all(batch)));
    }
    return {
      'Pings answered, %': percents.reduce((sum, percent) => sum + percent) / PAIRS,
      'Resident MB, worst': Math.max(...daemons.map(({ pid }) => residentMb(pid ?? NaN))),
    };
  });
}

export async function benchField(): Promise<string> {
  if (!process.env.NETJSON) return 'No field topology: NETJSON does not name a file.';
  const topology = readNetJson(process.env.NETJSON);
  console.error(`Measuring delivery on ${topology.nodes.length} nodes: about forty minutes.`);
  return compare(`${topology.nodes.length} NODES`, await trials(TRIALS, () => trial(topology)));
}
