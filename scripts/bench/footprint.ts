/** What a process takes of the machine. */
import { readdirSync, readFileSync } from 'node:fs';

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

/** On the first radio of the process's node, with Ethernet headers. */
export function bytesSent(pid: number): number {
  const line = /mesh0:(.*)/.exec(readFileSync(`/proc/${pid}/net/dev`, 'latin1'))?.[1];
  return Number(line?.trim().split(/\s+/)[8]);
}

/** In the main table of the process's node. */
export function hostRouteCount(pid: number): number {
  return (
    readFileSync(`/proc/${pid}/net/route`, 'latin1').match(/^mesh.*\tFFFFFFFF\t/gm)?.length ?? 0
  );
}
