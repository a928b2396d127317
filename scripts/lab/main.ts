import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Command } from 'commander';
import {
  errorMessage,
  Failure,
  printable,
  runProgram,
  UsageError,
} from '../../daemon/base/failure.ts';
import { type Plan, readPlan } from '../../daemon/manetctl/drill/plan.ts';
import { LabConsole } from './console.ts';
import { Lab } from './lab.ts';
import { readNetJson } from './netjson.ts';
import type { DaemonSettings } from './node.ts';
import { castOf, drillSettings, runDrill } from './rehearsal.ts';
import { addSetting } from './settings-option.ts';
import { BUILT_IN } from './topologies.ts';
import type { Topology } from './topology.ts';

const TOPOLOGIES = `${[...BUILT_IN.keys()].join(', ')}, or a NetJSON file`;

function loadTopology(name: string): Topology {
  const builtIn = BUILT_IN.get(name);
  if (builtIn) return builtIn();
  if (existsSync(name)) return readNetJson(name);
  throw new UsageError(`there is no topology "${name}"; give ${TOPOLOGIES}`);
}

/** A person may try again after a mistake. A script stops at its first. */
async function converse(labConsole: LabConsole): Promise<void> {
  const interactive = process.stdin.isTTY;
  const output = interactive ? process.stdout : undefined;
  const lines = createInterface({ input: process.stdin, output, prompt: 'lab> ' });
  lines.prompt();
  for await (const line of lines) {
    const shown = await labConsole.execute(line).catch((error: unknown) => {
      if (interactive) return errorMessage(error);
      throw error;
    });
    if (shown) console.log(shown);
    if (interactive) lines.prompt();
  }
}

interface Options {
  readonly set?: DaemonSettings;
  readonly drill?: string;
  readonly output: string;
}

async function rehearse(lab: Lab, plan: Plan, { set, output }: Options): Promise<void> {
  const settings = { ...set, ...drillSettings(lab) };
  const cast = castOf(lab, plan);
  for (const [node, name] of cast) console.log(printable(`${node.name} stands for ${name}.`));
  await Promise.all(
    lab.nodes.map((node) => {
      const name = cast.get(node);
      return node.startDaemon({ ...settings, mesh: { ...set?.mesh, ...(name && { name }) } });
    }),
  );
  const [leader] = lab.nodes;
  if (leader) process.exitCode = await runDrill(leader, plan.file, output);
}

async function run(name: string, options: Options): Promise<void> {
  const { set: settings = {}, drill } = options;
  const plan = drill === undefined ? undefined : readPlan(drill);
  const lab = await Lab.open(loadTopology(name));
  try {
    if (plan) {
      await rehearse(lab, plan, options);
      return;
    }
    await lab.startDaemons(settings);
    console.log(`${lab.nodes.length} daemons are running. "help" lists the commands.`);
    await converse(new LabConsole(lab, settings));
  } catch (error) {
    throw new Failure(errorMessage(error));
  } finally {
    await lab.close();
  }
}

runProgram('lab', async () => {
  await new Command('npm run lab --')
    .description('Runs real daemons in network namespaces, and reads commands from its input.')
    .argument('[topology]', TOPOLOGIES, 'lattice19')
    .option('--set <section.key=value>', 'a setting for every daemon; may be repeated', addSetting)
    .option('--drill <plan>', 'run this plan from the first node, and end')
    .option('--output <directory>', 'for its results', 'results/rehearsal')
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
    .action(run)
    .parseAsync();
});
