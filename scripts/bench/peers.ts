import type { Lab } from '../lab/lab.ts';
import type { LabNode } from '../lab/node.ts';
import type { LabProcess } from '../lab/process.ts';
import { waitFor } from '../lab/wait.ts';

export function startBabeld(node: LabNode): LabProcess {
  const files = ['-c', '/dev/null', '-I', '', '-S', `/run/${node.namespace}.babel`];
  return node.spawn(['babeld', ...files, '-w', node.radios[0].name]);
}

/** Until every node has a route to every other, whichever daemon installs them. */
export async function waitForRoutes({ nodes }: Lab): Promise<void> {
  const isRouted = async (node: LabNode): Promise<boolean> =>
    (await node.kernelRoutes('')).filter(({ gateway }) => gateway).length === nodes.length - 1;
  for (const node of nodes) await waitFor('all routes', () => isRouted(node), 180_000);
}
