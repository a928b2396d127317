import { expect, onTestFinished } from 'vitest';
import { Lab } from '../../scripts/lab/lab.ts';

/** For tests that are not about the timers. */
export const QUICK = { hello_interval: '250ms', tc_interval: '500ms' };

/** A lab that closes with the test. */
export async function openLab(topology) {
  const lab = await Lab.open(topology);
  onTestFinished(() => lab.close());
  return lab;
}

export async function runningLab(topology, settings = { olsr: QUICK }) {
  const lab = await openLab(topology);
  await lab.startDaemons(settings);
  await lab.converge();
  return lab;
}

export const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 200 });

export const pings = async (node, address) =>
  (await node.spawn(['ping', '-c', '1', '-W', '1', address]).ended).code === 0;

export const logOf = (node) =>
  node.daemon.stdout
    .trim()
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

export const warningsOf = (node) =>
  logOf(node)
    .filter(({ level }) => level !== 'info')
    .map(({ msg }) => msg);

/** Runs JavaScript inside a node. */
export const script = (node, source) => node.spawn([process.execPath, '--eval', source]);
