/** `manetctl setup`: makes this machine a mesh node from its next start on. */
import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline/promises';
import { formatPrefix } from '../../../protocols/core/address.ts';
import { errorMessage, Failure, printable, UsageError } from '../../base/failure.ts';
import { checkClientPrograms, checkClientRadio } from '../../checks/clients.ts';
import { addressFor } from '../../config/address.ts';
import { describeCell, type RadioConfig } from '../../config/cell.ts';
import { type Config, DEFAULT_CONFIG_FILE } from '../../config/config.ts';
import { parseIni, readConfigFile } from '../../config/ini-file.ts';
import { readKeysAsDaemon } from '../../config/key-file.ts';
import { review } from '../../config/load.ts';
import { describeSetting } from '../../config/settings.ts';
import type { Device } from '../../linux/devices.ts';
import { consult, execute } from '../../linux/programs.ts';
import { Mode } from '../../linux/wifi.ts';
import { listRadios, type RadioDevice } from '../radio/survey.ts';
import { releaseRadio } from '../radio/takeover.ts';
import { connectivityThrough } from './connectivity.ts';
import { applyChanges, type Changes, undoChanges } from './marked-edits.ts';
import { save } from './save.ts';

export interface SetupOptions {
  readonly file: string;
  readonly dryRun: boolean;
  readonly yes: boolean;
}

const UNIT = 'manetd.service';

const say = (text: string): void => console.log(printable(text));

export async function setUp(asked: Changes, options: SetupOptions): Promise<void> {
  const { file, dryRun, yes } = options;
  const before = existsSync(file) ? readConfigFile(file) : Buffer.of();
  const devices = await listRadios();
  const after = applyChanges(file, before, withDefaults(asked, settingsIn(file, before), devices));
  const { config, warnings, flaw } = review(file, after);
  if (flaw) throw flaw;
  if (!config.radio) throw new UsageError('say where the mesh is, with --country JP for example');

  const isUnit = await hasUnit(file);
  if (isUnit && config.keyFile !== undefined) readKeysAsDaemon(config.keyFile);

  const name = config.radio.interface;
  const device = devices.find((candidate) => candidate.name === name);
  if (device && !device.wifi)
    throw new Failure(`${name} is not Wi-Fi: name a radio with --interface`);
  if (device?.wifi?.supportsAdHoc === false) {
    throw new Failure(`the driver of ${name} has no ad-hoc mode: name another with --interface`);
  }
  describe(config, config.radio, device);
  await describeClients(config, devices);
  for (const warning of warnings) say(`Warning: ${warning}.`);

  const isTaken = device?.wifi?.mode === Mode.adHoc && after.equals(before);
  const served = config.clients?.interface;
  const isServed = served === settingsIn(file, before).get('clients.interface');
  for (const taken of [isTaken ? [] : name, isServed ? [] : (served ?? [])].flat()) {
    const atRisk = connectivityThrough(taken);
    if (atRisk.length === 0) continue;
    const warning = `${taken} carries ${atRisk.join(' and ')}, which would be cut off`;
    if (dryRun || yes) say(`${warning}.`);
    else await confirm(warning);
  }
  change(before, after, options);

  if (isUnit) await enableUnit(dryRun, !after.equals(before));
  else say(`To join the mesh: manetd --config ${file}`);
}

export async function undoSetUp(options: SetupOptions): Promise<void> {
  const { file, dryRun } = options;
  const before = readConfigFile(file);
  const after = undoChanges(file, before);
  change(before, after, options);
  if (after.equals(before) || !(await hasUnit(file))) return;
  await systemctl(dryRun, 'disable', '--now');
  // A daemon that was between two crashes has kept it.
  if (!dryRun) await releaseRadio();
}

function settingsIn(file: string, bytes: Buffer): Changes {
  return new Map(
    parseIni(file, bytes).flatMap(({ section = '', key, value }) =>
      key === undefined || value === '' ? [] : [[`${section}.${key}`, value]],
    ),
  );
}

/** What is neither asked for nor in the file already. */
function withDefaults(asked: Changes, present: Changes, devices: readonly RadioDevice[]): Changes {
  const radios = devices.filter(({ wifi }) => wifi).map(({ name }) => name);
  const named = present.get('mesh.interface') ?? 'wlan0';
  // The shipped file says wlan0, but a machine's only radio may have another name.
  const [onlyRadio = named] = named === 'wlan0' && radios.length === 1 ? radios : [];
  return new Map([
    ['mesh.interface', onlyRadio],
    ['mesh.address', present.get('mesh.address') ?? 'auto'],
    ...asked,
  ]);
}

function describe({ mesh }: Config, radio: RadioConfig, device: Device | undefined): void {
  say(`${radio.interface} is to join the cell ${describeCell(radio)}, in ${radio.country}.`);
  if (!device) say(`There is no ${radio.interface} now; manetd will wait for it.`);
  else if (mesh.address) say(`Its address is ${formatPrefix(addressFor(mesh.address, device))}.`);
}

async function describeClients(config: Config, devices: readonly RadioDevice[]): Promise<void> {
  if (!config.clients) return;
  const { interface: name, ssid, password } = config.clients;
  const [unfit] = await checkClientRadio(config, devices);
  if (unfit) throw new Failure(`${unfit.text}: ${unfit.cure ?? ''}`);
  const device = devices.find((candidate) => candidate.name === name);
  const lock = password === undefined ? 'which is open' : 'with its password';
  say(
    `Phones and laptops are to be served on ${name}${device?.wifi ? `, as "${ssid}", ${lock}` : ''}.`,
  );
  if (!device) say(`There is no ${name} now; manetd will wait for it.`);
  for (const { text, cure } of checkClientPrograms(Boolean(device?.wifi))) {
    say(`Warning: ${text}; ${cure ?? ''}`);
  }
}

async function confirm(warning: string): Promise<void> {
  if (!process.stdin.isTTY) throw new Failure(`${warning}: add --yes to go on all the same`);
  const terminal = createInterface(process.stdin, process.stdout);
  const reply = await Promise.race([
    terminal.question(`${warning}. Go on? [y/N] `).catch(() => ''),
    new Promise<string>((resolve) => terminal.once('close', () => resolve(''))),
  ]);
  terminal.close();
  if (!/^y(es)?$/i.test(reply.trim())) throw new Failure('nothing was changed');
}

function change(before: Buffer, after: Buffer, { file, dryRun }: SetupOptions): void {
  if (after.equals(before)) {
    say(`${file} needs no change.`);
    return;
  }
  if (!dryRun) save(file, after);
  say(`${dryRun ? 'Would change' : 'Changed'} ${file}:`);
  const [old, next] = [settingsIn(file, before), settingsIn(file, after)];
  for (const name of new Set([...next.keys(), ...old.keys()])) {
    const [from = '(not set)', to = '(not set)'] = [old.get(name), next.get(name)];
    if (from !== to) say(`  ${describeSetting(name)}: ${from} -> ${to}`);
  }
}

/** The unit reads the default file and no other. */
async function hasUnit(file: string): Promise<boolean> {
  if (file !== DEFAULT_CONFIG_FILE) return false;
  return (await consult('systemctl', 'list-unit-files', UNIT))?.includes(UNIT) ?? false;
}

async function enableUnit(dryRun: boolean, hasChanged: boolean): Promise<void> {
  await systemctl(dryRun, 'enable');
  const isRunning = (await consult('systemctl', 'is-active', UNIT)) !== undefined;
  if (!isRunning) say('To join the mesh now: systemctl start manetd');
  else if (hasChanged) await systemctl(dryRun, 'reload');
}

async function systemctl(dryRun: boolean, ...args: string[]): Promise<void> {
  const command = `systemctl ${args.join(' ')} manetd`;
  say(`${dryRun ? 'Would run' : 'Running'}: ${command}`);
  if (dryRun) return;
  await execute('systemctl', ...args, UNIT).catch((error: unknown) => {
    throw new Failure(`${errorMessage(error)}; run "sudo ${command}"`);
  });
}
