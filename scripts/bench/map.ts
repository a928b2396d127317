/** What an open map and a recording add to a daemon's memory. */
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { type Cell, formatTable } from '../../daemon/manetctl/table.ts';
import { Lab } from '../lab/lab.ts';
import { offerMap } from '../lab/map-relay.ts';
import { readNetJson } from '../lab/netjson.ts';
import type { LabNode } from '../lab/node.ts';
import { lattice } from '../lab/topologies.ts';
import { startUdp } from '../lab/traffic.ts';
import { waitFor } from '../lab/wait.ts';
import { median, round } from '../statistics.ts';
import { residentMb } from './footprint.ts';

const SECONDS = 120;

async function measure(lab: Lab): Promise<Cell[]> {
  const [shown, ...others] = lab.nodes as [LabNode, ...LabNode[]];
  for (const node of lab.nodes) await node.startDaemon();
  const { routes } = await waitFor('routes', async () => {
    const answer = await shown.query({ command: 'routes' });
    return answer.routes.length > 0.9 * others.length && answer;
  });
  const byHops = routes
    .sort((a, b) => a.hops - b.hops)
    .map(({ node }) => lab.nodeAt(node) ?? shown);
  await startUdp(shown, byHops[0] ?? shown, 200);
  await shown.manetctl('record', 'start');

  const browser = await chromium.launch({ executablePath: '/usr/bin/chromium' });
  try {
    const page = await browser.newPage();
    // Where many daemons share few cores, the browser gets little time.
    page.setDefaultTimeout(300_000);
    await page.goto(await offerMap(lab.sandbox, shown));
    await page.selectOption('#destination', byHops.at(-1)?.address ?? '');
    const sizeOf = ({ daemon }: LabNode): number => residentMb(daemon?.pid ?? NaN);
    let peakMb = 0;
    for (let left = SECONDS; left > 0; left--) {
      peakMb = Math.max(peakMb, sizeOf(shown));
      await sleep(1000);
    }
    const othersMb = median(others.map(sizeOf));
    return [lab.nodes.length, round(peakMb, 1), round(othersMb, 1), round(peakMb / othersMb, 2)];
  } finally {
    await browser.close();
  }
}

export async function benchMap(): Promise<string> {
  const { NETJSON: file } = process.env;
  const rows: Cell[][] = [['NODES', 'PEAK MB WITH THE MAP', 'THE OTHERS', 'RATIO']];
  for (const topology of [lattice(3), ...(file ? [readNetJson(file)] : [])]) {
    rows.push(await Lab.during(topology, measure));
  }
  return formatTable(rows);
}
