/** What a process takes of the machine. */
import { readdirSync, readFileSync } from 'node:fs';
import type { LabProcess } from '../lab/process.ts';

export function residentMb(pid: number): number {
  const status = readFileSync(`/proc/${pid}/status`, 'latin1');
  return (Number(/^VmRSS:\s*(\d+)/m.exec(status)?.[1]) * 1024) / 1e6;
}

/** Of all its threads, in user and kernel mode. */
export function runTimeMs(pid: number): number {
  return readdirSync(`/proc/${pid}/task`)
    .map((task) => parseInt(readFileSync(`/proc/${pid}/task/${task}/schedstat`, 'latin1')) / 1e6)
    .reduce((sum, ms) => sum + ms);
}

/** The mean over the processes' nodes, on the first radio of each, with Ethernet headers. */
export function sentBy(daemons: readonly LabProcess[]): { bytes: number; frames: number } {
  const mean = { bytes: 0, frames: 0 };
  for (const { pid = NaN } of daemons) {
    const line = /mesh0:(.*)/.exec(readFileSync(`/proc/${pid}/net/dev`, 'latin1'))?.[1] ?? '';
    const [bytes, frames] = line.trim().split(/\s+/).slice(8);
    mean.bytes += Number(bytes) / daemons.length;
    mean.frames += Number(frames) / daemons.length;
  }
  return mean;
}

/** In the main table of the process's node. */
export function hostRouteCount(pid: number): number {
  return (
    readFileSync(`/proc/${pid}/net/route`, 'latin1').match(/^mesh.*\tFFFFFFFF\t/gm)?.length ?? 0
  );
}
