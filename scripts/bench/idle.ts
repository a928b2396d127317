/** Memory and processor time of idle daemons on the 37-node lattice. */
import { setTimeout as sleep } from 'node:timers/promises';
import { formatTable } from '../../daemon/manetctl/table.ts';
import { DAEMON_FLAGS } from '../daemon-flags.ts';
import { Lab } from '../lab/lab.ts';
import type { LabNode } from '../lab/node.ts';
import type { LabProcess } from '../lab/process.ts';
import { lattice } from '../lab/topologies.ts';
import { residentMb, runTimeMs } from './footprint.ts';
import { startBabeld, waitForRoutes } from './peers.ts';
import { median, round } from './statistics.ts';

const WARM_UP_MS = 60_000;
const WINDOW_MS = 60_000;

interface Footprint {
  readonly residentMb: number[];
  readonly corePercent: number[];
}

/**
 * What Node costs by itself: a script that broadcasts as often as an idle manetd does here, about
 * twice a second, and ignores what it receives.
 */
function startBareNode(node: LabNode): LabProcess {
  const script = `
    const socket = require('dgram').createSocket('udp4').on('message', () => {});
    const send = () => {
      socket.send(Buffer.alloc(180), 698, '10.0.255.255');
      setTimeout(send, 400 + 250 * Math.random());
    };
    socket.bind(698, () => { socket.setBroadcast(true); send(); });`;
  return node.spawn([process.execPath, ...DAEMON_FLAGS, '-'], script);
}

function measure(
  start: (node: LabNode) => LabProcess | Promise<LabProcess>,
  ready?: (lab: Lab) => Promise<void>,
): Promise<Footprint> {
  return Lab.during(lattice(4), async (lab) => {
    const daemons = await Promise.all(lab.nodes.map(async (node) => start(node)));
    await ready?.(lab);
    await sleep(WARM_UP_MS);

    const pids = daemons.map(({ pid }) => pid ?? NaN);
    const before = pids.map(runTimeMs);
    const startMs = performance.now();
    let highestMb = pids.map(residentMb);
    while (performance.now() - startMs < WINDOW_MS) {
      await sleep(1000);
      highestMb = pids.map((pid, index) => Math.max(residentMb(pid), highestMb[index] ?? 0));
    }
    const elapsedMs = performance.now() - startMs;
    return {
      residentMb: highestMb,
      corePercent: pids.map(
        (pid, index) => (100 * (runTimeMs(pid) - (before[index] ?? NaN))) / elapsedMs,
      ),
    };
  });
}

export async function benchIdle(): Promise<string> {
  console.error('Measuring 37 idle daemons of each kind in turn: about ten minutes.');
  const slowTcs = { olsr: { tc_interval: '30s' } };
  const babeld = await measure(startBabeld, waitForRoutes);
  const contenders: [string, Footprint][] = [
    ['manetd', await measure((node) => node.startDaemon(), waitForRoutes)],
    ['manetd, TCs every 30 s', await measure((node) => node.startDaemon(slowTcs), waitForRoutes)],
    ['bare Node', await measure(startBareNode)],
    ['babeld', babeld],
  ];
  const columns = (footprint: Footprint, figure: keyof Footprint, decimals: number): number[] => [
    round(median(footprint[figure]), decimals),
    round(Math.max(...footprint[figure]), decimals),
    round(median(footprint[figure]) / median(babeld[figure]), 0),
  ];
  return formatTable([
    ['IDLE, 37 NODES', 'RESIDENT MB', 'WORST', '× BABELD', '% OF A CORE', 'WORST', '× BABELD'],
    ...contenders.map(([name, footprint]) => [
      name,
      ...columns(footprint, 'residentMb', 1),
      ...columns(footprint, 'corePercent', 2),
    ]),
  ]);
}
