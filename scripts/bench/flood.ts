/** What a relay suffers while a neighbour sends it bad packets. */
import { setTimeout as sleep } from 'node:timers/promises';
import { newKey } from '../../daemon/manetctl/keygen.ts';
import { type Cell, formatTable } from '../../daemon/manetctl/table.ts';
import { floodWithJunk } from '../lab/flooding-sender.ts';
import { Lab } from '../lab/lab.ts';
import { Pinger } from '../lab/pinger.ts';
import { topologyOf, twoWay } from '../lab/topology.ts';
import { round } from '../statistics.ts';
import { residentMb, runTimeMs } from './footprint.ts';
import { withdrawals } from './measures.ts';

const PER_SECOND = 10_000;
const SECONDS = 30;
const TOPOLOGY = topologyOf(twoWay('a', 'b'), twoWay('b', 'c'), twoWay('b', 'x'));

async function trial(lab: Lab, protocol: string, isKeyed: boolean): Promise<Cell[]> {
  const [a, b, c] = [lab.node('a'), lab.node('b'), lab.node('c')];
  const settings = { mesh: { protocol }, ...(isKeyed ? lab.keyed([newKey()]) : {}) };
  await Promise.all([a, b, c].map((node) => node.startDaemon(settings)));
  // The relay must answer the flooding sender's ARP, though no protocol gives it a route there.
  await b.sh(`ip route add ${lab.node('x').address} dev mesh0`);
  await sleep(3000);
  const pinger = new Pinger(a, c.address);
  await pinger.moreAnswers(20);

  const pid = b.daemon?.pid ?? NaN;
  const [lost, timeMs] = [pinger.lost, runTimeMs(pid)];
  let peakMb = 0;
  const withdrawn = await withdrawals({ nodes: [b] }, async () => {
    const flood = floodWithJunk(lab.node('x'), b, PER_SECOND, SECONDS);
    while (flood.running) {
      peakMb = Math.max(peakMb, residentMb(pid));
      await sleep(100);
    }
    await flood.output();
  });
  const share = (runTimeMs(pid) - timeMs) / (10 * SECONDS);
  await pinger.moreAnswers(5);
  const name = isKeyed ? `${protocol}, keyed` : protocol;
  return [name, withdrawn, pinger.lost - lost, round(peakMb, 1), round(share, 0)];
}

export async function benchFlood(): Promise<string> {
  console.error('Measuring a flood of bad packets: about four minutes.');
  const rows: Cell[][] = [['FLOOD', 'ROUTES WITHDRAWN', 'PINGS LOST', 'PEAK MB', '% OF A CORE']];
  for (const protocol of ['auto', 'pabr', 'c-lbsr']) {
    for (const isKeyed of [false, true]) {
      rows.push(await Lab.during(TOPOLOGY, (lab) => trial(lab, protocol, isKeyed)));
      console.error(rows.at(-1)?.join(' '));
    }
  }
  return formatTable(rows);
}
