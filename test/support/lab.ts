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

export async function untilCatching({ nodes }) {
  for (const node of nodes) {
    await eventually(() => node.kernelRoutes('table all dev manetd0')).not.toEqual([]);
  }
}

export async function onDemandLab(topology, settings) {
  const lab = await openLab(topology);
  await lab.startDaemons(settings);
  await untilCatching(lab);
  return lab;
}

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

export const countersOf = async (node) => (await node.query({ command: 'status' })).counters;

/** Whether one packet, the first that is sent, gets its answer. */
export const firstPingIsAnswered = async (node, address, ...options) =>
  (await node.spawn(['ping', '-c', '1', '-W', '10', ...options, address]).ended).code === 0;

export const useHostAddresses = (lab) =>
  Promise.all(
    lab.nodes.map((node) =>
      node.sh(`ip address flush mesh0; ip address add ${node.address}/32 dev mesh0`),
    ),
  );

/** Counts the frames, by default IPv4 and ARP, that enter the air from now on. */
export async function countFrames(lab, match = 'ether type { ip, arp }') {
  const nft = (...args) => lab.sandbox.spawn(['nft', ...args]).output();
  await nft(`table bridge count; delete table bridge count; table bridge count {
    chain frames { type filter hook prerouting priority filter; ${match} counter; }; }`);
  return async () => Number(/packets (\d+)/.exec(await nft('list table bridge count'))[1]);
}

/** Resolves when the daemon has taken the settings, or refused them. */
export async function reload(node, settings) {
  const outcomes = () => logOf(node).filter(({ msg }) => /is reloaded|settings stay/.test(msg));
  const before = outcomes().length;
  node.configure(settings);
  process.kill(node.daemon.pid, 'SIGHUP');
  await expect.poll(outcomes, { timeout: 60_000, interval: 20 }).toHaveLength(before + 1);
}
