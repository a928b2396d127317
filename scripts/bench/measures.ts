/** What a program on one node sees of the routing daemons. */
import type { Lab } from '../lab/lab.ts';
import type { LabNode } from '../lab/node.ts';
import { Pinger } from '../lab/pinger.ts';
import type { LabProcess } from '../lab/process.ts';
import { type Link, twoWay } from '../lab/topology.ts';
import { waitFor } from '../lab/wait.ts';
import { hostRouteCount } from './footprint.ts';

const MAX_OUTAGE_MS = 120_000;

/** One after the other, since labs would compete for the processor. */
export async function trials<T>(count: number, trial: () => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  while (results.length < count) results.push(await trial());
  return results;
}

/** Until every node has a route to every other, whichever daemon installs them. */
export async function waitForRoutes(daemons: readonly LabProcess[]): Promise<void> {
  const isRouted = ({ pid }: LabProcess): boolean =>
    hostRouteCount(pid ?? NaN) >= daemons.length - 1;
  await waitFor('all routes', () => daemons.every(isRouted), MAX_OUTAGE_MS);
}

export async function deliveredPercent(
  from: LabNode,
  to: LabNode,
  count: number,
  intervalMs = 50,
): Promise<number> {
  const options = ['-nq', '-c', `${count}`, '-i', `${intervalMs / 1000}`, '-W', '1'];
  const { stdout } = await from.spawn(['ping', ...options, to.address]).ended;
  return (100 * Number(/(\d+) received/.exec(stdout)?.[1] ?? 0)) / count;
}

/** The round trip of a single ping. Infinity if it is not answered. */
export async function pingMs(from: LabNode, address: string): Promise<number> {
  const { stdout } = await from.spawn(['ping', '-n', '-c', '1', '-W', '10', address]).ended;
  return Number(/time=([\d.]+)/.exec(stdout)?.[1] ?? Infinity);
}

/** How long an address that nobody has keeps ping waiting for its error. */
export async function unreachableMs(from: LabNode, address: string): Promise<number> {
  const startMs = performance.now();
  const { stdout } = await from.spawn(['ping', '-n', '-c', '1', '-W', '30', address]).ended;
  return stdout.includes('Host Unreachable') ? performance.now() - startMs : Infinity;
}

/** The longest silence that a fault causes in the answers to 20 pings a second. */
export async function outageMs(
  from: LabNode,
  to: LabNode,
  fault: () => Promise<void>,
): Promise<number> {
  const pinger = new Pinger(from, to.address);
  await pinger.moreAnswers(40);
  await fault();
  await pinger.moreAnswers(40, MAX_OUTAGE_MS);
  await pinger.stop();
  return pinger.longestGapMs;
}

export async function middleLink(lab: Lab, from: string, to: string): Promise<Link[]> {
  const path = await lab.path(from, to);
  const [upstream = from, downstream = to] = path.slice(Math.floor((path.length - 1) / 2));
  return twoWay(upstream, downstream);
}

/** How often any kernel loses a route while the task runs. babeld leaves an `unreachable` one. */
export async function withdrawals(
  lab: Pick<Lab, 'nodes'>,
  task: () => Promise<unknown>,
): Promise<number> {
  const monitors = lab.nodes.map((node) => node.spawn(['ip', '-4', 'monitor', 'route']));
  await task();
  const outcomes = await Promise.all(monitors.map((monitor) => monitor.stop()));
  return outcomes.flatMap(({ stdout }) => stdout.match(/^Deleted 10\.(?!.* table ).*/gm) ?? [])
    .length;
}
