import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Command } from 'commander';
import { errorMessage, Failure, runProgram, UsageError } from '../../daemon/base/failure.ts';
import { LabConsole } from './console.ts';
import { Lab } from './lab.ts';
import { readNetJson } from './netjson.ts';
import type { DaemonSettings } from './node.ts';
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

async function run(name: string, { set: settings = {} }: { set?: DaemonSettings }): Promise<void> {
  const lab = await Lab.open(loadTopology(name));
  try {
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
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
    .action(run)
    .parseAsync();
});
