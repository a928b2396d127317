/** Other routing daemons, each with its default settings. */
import { writeFileSync } from 'node:fs';
import type { Lab } from './lab.ts';
import type { LabNode } from './node.ts';
import type { LabProcess } from './process.ts';

export function startBabeld(node: LabNode): LabProcess {
  const files = ['-c', '/dev/null', '-I', '', '-S', `/run/${node.namespace}.babel`];
  return node.spawn(['babeld', ...files, '-w', node.radios[0].name]);
}

/** The environment variable OLSRD names the binary. */
export function startOlsrd(lab: Lab, node: LabNode, settings = ''): LabProcess {
  const file = `/run/${node.namespace}.olsrd`;
  const text = `${settings}\nLockFile "${file}.lock"\nInterface "${node.radios[0].name}" {\n}\n`;
  writeFileSync(lab.sandbox.hostPath(file), text);
  return node.spawn([process.env.OLSRD ?? 'olsrd', '-f', file, '-nofork', '-d', '0']);
}
