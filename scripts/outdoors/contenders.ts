import { cp } from 'node:fs/promises';
import { dirname } from 'node:path';
import { UsageError } from '../../daemon/base/failure.ts';
import { newKey } from '../../daemon/manetctl/keygen.ts';
import { fingerprintFiles } from '../fingerprint.ts';
import { type DaemonSettings, MANETD } from '../lab/node.ts';
import { startBabeld, startOlsrd } from '../lab/peers.ts';
import type { LabProcess } from '../lab/process.ts';
import { buildRelease } from '../released.ts';
import { cached, shell } from '../shell.ts';
import { startPlanner } from './planner.ts';
import type { Rig } from './rig.ts';

export const CONTENDERS = [
  'manetd',
  'babeld',
  'olsrd',
  'planner',
  'released',
  'deaf',
  'clients',
] as const;
export type ContenderName = (typeof CONTENDERS)[number];

export interface Contender {
  readonly name: ContenderName;
  /** Its code and settings: all that a result depends on, beyond the rig and the field. */
  readonly code: string;
  /** Whether one node is heard but hears nobody. Only idle air is measured then. */
  readonly hasDeafNode?: true;
  /** Resolves when all are up, with each node's process. */
  start(rig: Rig): Promise<LabProcess[]>;
}

/** The settings are for today's manetd only. */
export async function prepareContender(
  name: ContenderName,
  settings: DaemonSettings,
): Promise<Contender> {
  switch (name) {
    case 'manetd':
      return { name, ...manetd(await copyOfBuild(), settings) };
    case 'deaf':
      return { name, ...manetd(await copyOfBuild(), settings, newKey()), hasDeafNode: true };
    case 'clients':
      return { name, ...serving(await copyOfBuild(), settings) };
    case 'released':
      return { name, ...manetd((await buildRelease()).manetd, {}) };
    case 'babeld':
      return {
        name,
        code: await fingerprintProgram('babeld', 'install babeld'),
        start: ({ lab }) => Promise.resolve(lab.nodes.map(startBabeld)),
      };
    case 'olsrd':
      return {
        name,
        code: await fingerprintProgram(process.env.OLSRD || 'olsrd', 'set OLSRD to its path'),
        start: ({ lab }) => Promise.resolve(lab.nodes.map((node) => startOlsrd(lab, node))),
      };
    case 'planner':
      return { name, code: '', start: (rig) => Promise.resolve(startPlanner(rig)) };
  }
}

function manetd(program: string, settings: DaemonSettings, key?: string): Omit<Contender, 'name'> {
  return {
    code: JSON.stringify([fingerprintFiles([program]), settings]),
    start({ lab }) {
      const all = { ...settings, ...(key && lab.keyed([key])) };
      for (const node of lab.nodes) node.program = program;
      return Promise.all(lab.nodes.map((node) => node.startDaemon(all)));
    },
  };
}

/** Every node has a subnet for clients, which have yet to come, and offers a service. */
function serving(program: string, settings: DaemonSettings): Omit<Contender, 'name'> {
  const services = { service: 'Notice board http://shelter-north.mesh:8080/' };
  const plain = manetd(program, { ...settings, clients: { interface: 'eth1' }, services });
  return {
    code: plain.code,
    async start(rig) {
      await Promise.all(rig.lab.nodes.map((node) => node.sh('ip link add eth1 type veth')));
      return plain.start(rig);
    },
  };
}

/** A run takes long, and a build in the meantime must not change what it measures. */
async function copyOfBuild(): Promise<string> {
  const directory = await cached(`build-${fingerprintFiles([MANETD])}`, (draft) =>
    cp(dirname(MANETD), draft, { recursive: true }),
  );
  return `${directory}/manetd.cjs`;
}

async function fingerprintProgram(program: string, cure: string): Promise<string> {
  const path = await shell('command -v "$1"', program).catch(() => {
    throw new UsageError(`there is no program "${program}": ${cure}`);
  });
  return fingerprintFiles([path.trim()]);
}
