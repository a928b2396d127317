/** The programs that may hold a radio, and how each is made to let go of that one alone. */
import { rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { makeDirectories } from '../../base/directories.ts';
import { findProcesses, type Process } from '../../linux/processes.ts';
import { consult, execute } from '../../linux/programs.ts';

export type Command = [program: string, ...args: string[]];

export interface WifiManager {
  readonly name: string;
  /** Resolves with the command that gives the radio back to it, if there is one. */
  evict(): Promise<Command | undefined>;
}

/** In /run, so that a reboot without manetd gives the radio back. */
const NETWORK_MANAGER_FILE = '/run/NetworkManager/conf.d/manetd.conf';
const NM_UNMANAGED = 10;
const SUPPLICANT = ['fi.w1.wpa_supplicant1', '/fi/w1/wpa_supplicant1', 'fi.w1.wpa_supplicant1'];
const CALL_SUPPLICANT = ['--auto-start=no', 'call', ...SUPPLICANT];

export async function findManagers(device: string): Promise<WifiManager[]> {
  // NetworkManager does its work through the wpa_supplicant on the bus.
  const onBus = (await networkManager(device)) ?? (await supplicantOnBus(device));
  const started = findProcesses('wpa_supplicant').filter((one) => devicesOf(one).includes(device));
  return [...(onBus ? [onBus] : []), ...started.map(supplicantProcess)];
}

/** For a radio that appears later, or a NetworkManager that starts later. None ends it. */
export async function warnOffNetworkManager(devices: readonly string[]): Promise<void> {
  const list = devices.map((device) => `interface-name:${device}`).join();
  if (devices.length === 0) {
    rmSync(NETWORK_MANAGER_FILE, { force: true });
  } else {
    makeDirectories(dirname(NETWORK_MANAGER_FILE));
    // netplan's device sections can override the first, and a list in /etc can replace the second.
    writeFileSync(
      NETWORK_MANAGER_FILE,
      `[device-manetd]\nmatch-device=${list}\nmanaged=0\n\n` +
        `[keyfile]\nunmanaged-devices+=${list}\n`,
    );
  }
  await consult('nmcli', 'general', 'reload', 'conf');
}

async function networkManager(device: string): Promise<WifiManager | undefined> {
  const state = await consult('nmcli', '--get-values', 'GENERAL.STATE', 'device', 'show', device);
  if (state === undefined || parseInt(state) === NM_UNMANAGED) return undefined;
  return {
    name: 'NetworkManager',
    async evict() {
      await execute('nmcli', 'device', 'set', device, 'managed', 'no');
      return ['nmcli', 'device', 'set', device, 'managed', 'yes'];
    },
  };
}

async function supplicantOnBus(device: string): Promise<WifiManager | undefined> {
  const reply = await consult('busctl', ...CALL_SUPPLICANT, 'GetInterface', 's', device);
  const path = /"(.+)"/.exec(reply ?? '')?.[1];
  if (path === undefined) return undefined;
  return {
    name: 'wpa_supplicant',
    async evict() {
      await execute('busctl', ...CALL_SUPPLICANT, 'RemoveInterface', 'o', path);
      return undefined;
    },
  };
}

function supplicantProcess(supplicant: Process): WifiManager {
  const { pid, unit } = supplicant;
  return {
    name: `wpa_supplicant (process ${pid})`,
    async evict() {
      if (devicesOf(supplicant).length > 1) throw new Error('it serves other interfaces too');
      // Any other unit, such as dhcpcd's, has more to do than this radio.
      if (unit === undefined || !/^wpa_supplicant.*@/.test(unit)) {
        process.kill(pid, 'SIGTERM');
        return undefined;
      }
      await execute('systemctl', 'stop', unit);
      return ['systemctl', 'start', '--no-block', unit];
    },
  };
}

/** From `-i wlan0` or `-iwlan0`, which may follow flags that take no value. */
export function devicesOf({ args }: Pick<Process, 'args'>): string[] {
  return args.flatMap((arg, index) => {
    const [, attached] = /^-[BdKNqstuW]*i(.*)/.exec(arg) ?? [];
    return (attached === '' ? args[index + 1] : attached) ?? [];
  });
}
