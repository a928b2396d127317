/** Runs a drill's plan in the lab, as it would run in the field. */
import { unquoted, WILDCARDS } from '../../daemon/manetctl/drill/order.ts';
import type { Plan } from '../../daemon/manetctl/drill/plan.ts';
import { newKey } from '../../daemon/manetctl/keygen.ts';
import { isCalled } from '../../daemon/model/names.ts';
import type { Lab } from './lab.ts';
import { type DaemonSettings, type LabNode, MANETCTL } from './node.ts';

export function drillSettings(lab: Lab): DaemonSettings {
  return { ...lab.keyed([newKey()]), drill: { remote: 'on' } };
}

/**
 * The nodes that stand in for those that the plan names and the lab lacks. They are taken from the two
 * ends of the lab's list in turn, so that a flow has some way to go.
 */
export function castOf({ nodes }: Lab, { phases }: Plan): Map<LabNode, string> {
  const ends = phases
    .flatMap(({ flows }) => flows.flatMap(({ from, to }) => [from, to]))
    .filter((end) => !WILDCARDS.includes(end.toLowerCase()))
    .map(unquoted);
  const plays = (node: LabNode, end: string): boolean =>
    node.address === end || isCalled(node.name, end);
  const free = nodes.filter((node) => !ends.some((end) => plays(node, end)));
  const cast = new Map<LabNode, string>();
  for (const end of ends) {
    if (nodes.some((node) => plays(node, end))) continue;
    if ([...cast.values()].some((name) => isCalled(name, end))) continue;
    const node = cast.size % 2 === 0 ? free.shift() : free.pop();
    if (!node)
      throw new Error(`the lab has no node left to stand for "${end}"; take a larger topology`);
    cast.set(node, end);
  }
  return cast;
}

/** Shows what the command prints as it goes, and resolves with its exit status. */
export async function runDrill(leader: LabNode, plan: string, output: string): Promise<number> {
  const command = ['drill', 'run', plan, '--output', output];
  const drill = leader.spawn([MANETCTL, '--socket', leader.socket, ...command]);
  drill.showOutput();
  return (await drill.ended).code ?? 1;
}
