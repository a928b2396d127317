/** `manetctl doctor`: why does this node see no neighbours? It changes nothing. */
import { portsOf } from '../../../protocols/engines.ts';
import { OLSR_PORT } from '../../../protocols/olsr/parameters.ts';
import { errorMessage } from '../../base/failure.ts';
import { count } from '../../base/plural.ts';
import { type Config, DEFAULT_CONFIG_FILE } from '../../config/config.ts';
import { readKeys, readKeysAsDaemon } from '../../config/key-file.ts';
import { review } from '../../config/load.ts';
import { findProcesses } from '../../linux/processes.ts';
import { whyVolatile } from '../../linux/storage.ts';
import { DEFAULT_SOCKET, type Status } from '../../model/control-protocol.ts';
import { type Finding, note, ok, problem } from '../../model/finding.ts';
import { query } from '../client.ts';
import { listRadios, type RadioDevice } from '../radio/survey.ts';
import { findManagers } from '../radio/wifi-managers.ts';
import { describeKeys } from '../status-view.ts';
import { checkBoard } from './board.ts';
import { checkClients } from './clients.ts';
import { checkAddress, checkSurroundings, checkSysctls } from './network.ts';
import { checkRadio } from './radio.ts';

/** These take every radio unless they are told otherwise, and manetd does not tell them. */
const OTHER_MANAGERS = ['iwd', 'connmand'];
const STORAGE_CURE =
  'turn the overlay off in raspi-config, or set "directory" in [record] to a USB stick';

/** The file is the one that the daemon was started with, and the socket the file's, unless they are given. */
export async function diagnose(
  given: string | undefined,
  socket: string | undefined,
): Promise<Finding[]> {
  const file = given ?? (await runningFile(socket ?? DEFAULT_SOCKET)) ?? DEFAULT_CONFIG_FILE;
  const { config, verdicts } = checkFile(file);
  const findings = [...(await checkBoard()), ...verdicts];

  const path = socket ?? config?.socket ?? DEFAULT_SOCKET;
  const status = await query(path, { command: 'status' }).catch((error: unknown) => {
    findings.push(problem('daemon', errorMessage(error), 'see "journalctl -u manetd" if it stops'));
    return undefined;
  });
  if (status) findings.push(checkDaemon(status, config));

  if (config) {
    findings.push(checkKey(config, status, file === DEFAULT_CONFIG_FILE));
    const { interfaces } = config.mesh;
    const devices = await listRadios();
    for (const name of interfaces) {
      findings.push(...(await checkInterface(name, devices, config, Boolean(status))));
    }
    const active = status?.interfaces.filter(({ state }) => state === 'up');
    if (active) findings.push(checkSysctls(active.map(({ name }) => name)));
    findings.push(...(await checkSurroundings(config, status?.problems ?? [])));
    findings.push(...(await checkClients(config, devices, status)));
    const volatile = whyVolatile(config.record.directory);
    if (volatile) findings.push(note('storage', volatile, STORAGE_CURE));
  }
  const isSilentWhenIdle = config !== undefined && !portsOf(config).includes(OLSR_PORT);
  findings.push(...(status?.problems ?? []).filter(({ check }) => check === 'name'));
  return status ? [...findings, ...checkNeighbors(status, isSilentWhenIdle)] : findings;
}

async function runningFile(socket: string): Promise<string | undefined> {
  return (await query(socket, { command: 'status' }).catch(() => undefined))?.configFile;
}

function checkFile(file: string): { config?: Config; verdicts: Finding[] } {
  const wrong = (error: unknown): Finding =>
    problem('configuration', errorMessage(error), 'mend the file');
  try {
    const { config, warnings, flaw } = review(file);
    const notes = warnings.map((text) => note('configuration', text, 'mend that line'));
    return {
      config,
      verdicts: [flaw ? wrong(flaw) : ok('configuration', `${file} is valid`), ...notes],
    };
  } catch (error) {
    return { verdicts: [wrong(error)] };
  }
}

function checkDaemon({ version, protocol, phase }: Status, config: Config | undefined): Finding {
  const text = `manetd ${version} is running ${protocol}`;
  return config && config.protocol !== protocol && !phase
    ? problem('daemon', `${text}, but the file says ${config.protocol}`, 'reload manetd')
    : ok('daemon', text);
}

function checkKey({ keyFile }: Config, status: Status | undefined, isUnit: boolean): Finding {
  if (status && status.keys > 0) return ok('key', `the mesh is ${describeKeys(status.keys)}`);
  const open = `the mesh is ${describeKeys(0)}`;
  if (keyFile === undefined) {
    return note('key', open, 'run "sudo manetctl keygen", and set "key_file" on every node');
  }
  try {
    const { length } = (isUnit ? readKeysAsDaemon : readKeys)(keyFile);
    return status
      ? problem('key', open, 'reload manetd')
      : ok('key', `${keyFile} has ${count(length, 'key')}`);
  } catch (error) {
    return process.getuid?.() === 0
      ? problem('key', errorMessage(error), 'mend the key file')
      : note('key', errorMessage(error), 'run "sudo manetctl doctor"');
  }
}

async function checkInterface(
  name: string,
  devices: readonly RadioDevice[],
  config: Config,
  isRunning: boolean,
): Promise<Finding[]> {
  const device = devices.find((candidate) => candidate.name === name);
  if (!device) {
    const radios = devices.filter(({ wifi }) => wifi).map((radio) => radio.name);
    const cure =
      radios.length > 0
        ? `set "interface" in [mesh] to ${radios.join(' or ')}`
        : 'there is no radio at all: see "dmesg" for missing firmware, and config.txt for disable-wifi';
    return [problem('interface', `there is no ${name}`, cure)];
  }

  const wanted = config.radio?.interface === name ? config.radio : undefined;
  const address = checkAddress(device, config, isRunning);
  if (device.wifi) {
    const managers = (await findManagers(name)).map((manager) => manager.name);
    const others = OTHER_MANAGERS.filter((program) => findProcesses(program).length > 0).map(
      (program) => note('holder', `${program} is running`, `tell it to leave ${name} alone`),
    );
    return [
      ...checkRadio(name, { ...device.wifi, hasCarrier: device.running }, managers, wanted),
      ...others,
      address,
    ];
  }
  if (wanted) {
    return [problem('interface', `${name} is not Wi-Fi`, 'remove [radio], or name a radio first')];
  }
  const cure = device.up ? 'check the cable' : `run "sudo ip link set ${name} up"`;
  return [
    device.running
      ? ok('interface', `${name} is up`)
      : problem('interface', `${name} is down`, cure),
    address,
  ];
}

function checkNeighbors(
  { neighbors, routes, mismatches, protocol }: Status,
  isSilentWhenIdle: boolean,
): Finding[] {
  const mismatched = mismatches.map(({ address, problem: what }) =>
    problem('neighbours', `${address} ${what}`, 'mend the settings of one of the two, and reload'),
  );
  if (neighbors > 0) {
    const text = `${count(neighbors, 'neighbour')}, ${count(routes, 'route')}`;
    return [ok('neighbours', text), ...mismatched];
  }
  if (mismatched.length > 0) return mismatched;
  return [
    isSilentWhenIdle
      ? note('neighbours', `${protocol} is silent until there is traffic`, 'ping another node')
      : problem(
          'neighbours',
          'no node is heard both ways',
          'mend any problem above; then put two nodes side by side, and compare their doctors',
        ),
  ];
}
