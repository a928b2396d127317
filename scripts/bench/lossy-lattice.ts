/** What an idle mesh sends when no link is perfect, and each node has a fringe of bad ones. */
import { setTimeout as sleep } from 'node:timers/promises';
import { lattice, withFringe } from '../lab/topologies.ts';
import { compare, type Figures, sideBySide, TRIALS } from './contenders.ts';
import { sentBy } from './footprint.ts';
import { trials, waitForRoutes } from './measures.ts';

const TOPOLOGY = withFringe(lattice(3), { loss: 0.05, fringeLoss: 0.7 });
const WARM_UP_MS = 90_000;
const WINDOW_S = 120;

function trial(): Promise<Figures[]> {
  return sideBySide(TOPOLOGY, async (_, startAll) => {
    const daemons = startAll();
    await Promise.all([waitForRoutes(daemons), sleep(WARM_UP_MS)]);
    const before = sentBy(daemons);
    await sleep(WINDOW_S * 1000);
    const after = sentBy(daemons);
    return {
      'Idle frames a second a node': (after.frames - before.frames) / WINDOW_S,
      'Idle control, B/s a node': (after.bytes - before.bytes) / WINDOW_S,
    };
  });
}

export async function benchLossyLattice(): Promise<string> {
  console.error('Measuring an idle lattice of lossy links: about twelve minutes.');
  return compare('19 NODES, LOSSY', await trials(TRIALS, trial));
}
