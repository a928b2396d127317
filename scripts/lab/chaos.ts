import { setTimeout as sleep } from 'node:timers/promises';
import { ROUTE_PROTOCOL } from '../../daemon/linux/routes.ts';
import { picker, type Random } from '../../protocols/core/random.ts';
import type { Lab } from './lab.ts';
import type { DaemonSettings, LabNode } from './node.ts';
import { twoWay } from './topology.ts';

const FAULT_GAP_MS = 1000;

/**
 * Does each kind of harm in turn, under traffic, and resolves with the last of it. Daemons are
 * started again and partitions healed, but links that are cut stay so while the mesh holds together.
 */
export async function wreakHavoc(
  lab: Lab,
  settings: DaemonSettings,
  rounds: number,
  random: Random,
): Promise<void> {
  const pick = picker(random);
  const faults = [
    async function cut() {
      const { from, to } = pick(lab.air.links);
      await lab.cut(twoWay(from, to));
      if (!isConnected(lab)) await lab.connect(twoWay(from, to));
    },
    async function partition() {
      const border = 1 + Math.floor(random() * (lab.nodes.length - 1));
      const side = new Set(lab.nodes.slice(0, border).map(({ name }) => name));
      const links = lab.air.links.filter(({ from, to }) => side.has(from) !== side.has(to));
      await lab.cut(links);
      await sleep(4 * FAULT_GAP_MS * random());
      await lab.connect(links);
    },
    async function kill() {
      const node = pick(lab.nodes);
      await node.daemon?.stop('SIGKILL');
      await sleep(2 * FAULT_GAP_MS * random());
      await node.startDaemon(settings);
    },
    async function flap() {
      const pause = (2 * random()).toFixed(2);
      await pick(lab.nodes).sh(`ip link set mesh0 down; sleep ${pause}; ip link set mesh0 up`);
    },
    async function flush() {
      await pick(lab.nodes).sh(`ip route flush table all proto ${ROUTE_PROTOCOL}`);
    },
  ];

  for (let round = 0; round < rounds; round++) {
    const order = faults
      .map((fault) => ({ fault, rank: random() }))
      .sort((a, b) => a.rank - b.rank);
    for (const { fault } of order) {
      pick(lab.nodes).spawn(['ping', '-q', '-i', '0.2', '-w', '4', pick(lab.nodes).address]);
      await sleep(FAULT_GAP_MS * random());
      await fault();
    }
  }
}

/** Each node pings the others until they answer. Resolves with the pairs that never did. */
export async function silentPairs(
  lab: Lab,
  tries: number,
  targetsOf: (index: number) => readonly LabNode[] = () => lab.nodes,
): Promise<string[]> {
  const script = (
    targets: readonly LabNode[],
  ): string => `for to in ${targets.map(({ address }) => address).join(' ')}; do
    for try in $(seq ${tries}); do ping -nqc1 -W1 $to >/dev/null 2>&1 && continue 2; sleep 0.2; done
    echo $to
  done`;
  const silent = await Promise.all(
    lab.nodes.map(async (node, index) =>
      (await node.sh(script(targetsOf(index))))
        .split('\n')
        .flatMap((to) => (to ? `${node.address} to ${to}` : [])),
    ),
  );
  return silent.flat();
}

function isConnected({ nodes, air }: Lab): boolean {
  const reached = new Set(nodes.slice(0, 1).map(({ name }) => name));
  for (const name of reached) for (const { to } of air.linksFrom(name)) reached.add(to);
  return reached.size === nodes.length;
}
