/** Has the last release make the files that test/promises holds later ones to. Run it once for each release. */
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { Failure, runProgram } from '../../daemon/base/failure.ts';
import { readKeys } from '../../daemon/config/key-file.ts';
import type { Lab } from '../lab/lab.ts';
import { twoWay } from '../lab/topology.ts';
import { buildRelease, RELEASE, type Release } from '../released.ts';
import { shell } from '../shell.ts';
import { inChain, type Outputs, readOutputs, SURVEYED } from './outputs.ts';
import { type Library, samplePackets } from './packets.ts';

const DIRECTORY = resolve(import.meta.dirname, '../../test/promises', RELEASE);
const RECORDERS = ['a', 'c'];

function save(name: string, value: unknown): void {
  writeFileSync(`${DIRECTORY}/${name}`, `${JSON.stringify(value, null, 2)}\n`);
}

/** The shipped file with each of its settings in force, and what the release makes of that. */
function saveConfiguration({ configFile }: Release, { parseConfig }: Library): void {
  const text = readFileSync(configFile, 'utf8')
    .replace(/^;(?=\w+ =)/gm, '')
    .replace(/^name =.*/m, 'name = "Shelter; north"')
    .replace(/^country =.*/m, 'country = JP');
  writeFileSync(`${DIRECTORY}/manetd.conf`, text);
  save('config.json', parseConfig('manetd.conf', Buffer.from(text)));
}

async function saveFlags({ manetd, manetctl }: Release): Promise<void> {
  const helpOf = (...command: string[]): Promise<string> => shell('"$@" --help', ...command);
  const flagsIn = (help: string): string[] => help.match(/(?<=^ {2,6}|, )--?\w[\w-]*/gm) ?? [];
  const flags: Record<string, string[]> = { manetd: flagsIn(await helpOf(manetd)) };
  const [, commands = ''] = (await helpOf(manetctl)).split('Commands:');
  for (const command of commands.match(/(?<=^ {2})(?!help)\w+/gm) ?? []) {
    flags[`manetctl ${command}`] = flagsIn(await helpOf(manetctl, command));
  }
  save('flags.json', flags);
}

async function saveKeyAndPackets({ manetctl }: Release, library: Library): Promise<void> {
  await shell('"$1" keygen "$2"', manetctl, `${DIRECTORY}/mesh.key`);
  const [key] = readKeys(`${DIRECTORY}/mesh.key`);
  save('packets.json', {
    open: SURVEYED.flatMap((protocol) => samplePackets(library, protocol)),
    keyed: samplePackets(library, 'pabr', key),
  });
}

/** Two phases, the second with an outage. The pauses are the drill itself. */
async function saveDrill({ manetctl }: Release, lab: Lab): Promise<void> {
  const record = async (name: string, ...args: string[]): Promise<string> => {
    const node = lab.node(name);
    const call = [manetctl, '--socket', node.socket, '--json', 'record', ...args];
    return (JSON.parse(await node.spawn(call).output()) as { file: string }).file;
  };
  for (const name of RECORDERS) await record(name, 'start');
  await sleep(6000);
  await record('a', 'mark', 'b–c is cut');
  await lab.cut(twoWay('b', 'c'));
  await sleep(4000);
  await lab.connect(twoWay('b', 'c'));
  await sleep(8000);
  for (const name of RECORDERS) {
    copyFileSync(lab.sandbox.hostPath(await record(name, 'stop')), `${DIRECTORY}/${name}.jsonl`);
  }
  await shell('cd "$1"; "$2" --json report ./*.jsonl >report.json', DIRECTORY, manetctl);
  rmSync(`${DIRECTORY}/report.html`);
}

runProgram('promises', async () => {
  if (existsSync(DIRECTORY))
    throw new Failure(`${DIRECTORY} is there already, and must not change`);
  const release = await buildRelease();
  const library = (await import(pathToFileURL(release.library).href)) as Library;
  mkdirSync(DIRECTORY);
  saveConfiguration(release, library);
  await saveFlags(release);
  await saveKeyAndPackets(release, library);
  await inChain(release, 'auto', (lab) => saveDrill(release, lab));
  const outputs: Record<string, Outputs> = {};
  for (const protocol of SURVEYED) {
    outputs[protocol] = await inChain(release, protocol, (lab) =>
      readOutputs(release, protocol, lab.node('a')),
    );
  }
  save('outputs.json', outputs);
});
