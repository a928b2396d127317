/** The part of taking a radio that needs root. The unit runs it before and after the daemon. */
import { rmSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorMessage } from '../../base/failure.ts';
import { isJournal, journalLine } from '../../base/journal.ts';
import { consult } from '../../linux/programs.ts';
import { unblock } from '../../linux/rfkill.ts';
import { readIfPresent } from '../../linux/sysfs.ts';
import { type Command, findManagers, warnOffNetworkManager } from './wifi-managers.ts';

/** Not in the daemon's own directory, since root runs what it says. */
const RECORD_FILE = '/run/manetd-radio.json';
const LETTING_GO_MS = 300;

interface Takeover {
  readonly device: string;
  readonly givingBack: Command[];
}

/** Release 0.1.0 wrote a single one, which an upgrade may find. */
function readRecord(): Takeover[] {
  return [JSON.parse(readIfPresent(RECORD_FILE) || '[]') as Takeover | Takeover[]].flat();
}

/** Also gives back any other that was taken. A manager that stays is warned of. */
export async function takeRadio(devices: readonly string[]): Promise<void> {
  const before = readRecord();
  if (before.length + devices.length === 0) return;
  const takeovers = devices.map(
    (device) => before.find((one) => one.device === device) ?? { device, givingBack: [] },
  );
  let wasHeld = false;
  for (const takeover of takeovers) wasHeld = (await evictManagers(takeover)) || wasHeld;
  if (devices.length === 0) rmSync(RECORD_FILE);
  else writeFileSync(RECORD_FILE, JSON.stringify(takeovers), { mode: 0o600 });
  await warnOffNetworkManager(devices);
  for (const { givingBack } of before.filter((one) => !takeovers.includes(one))) {
    for (const command of givingBack) await consult(...command);
  }
  devices.forEach(unblock);
  // They reset the device as they go. If that comes later still, the daemon joins again.
  if (wasHeld) await sleep(LETTING_GO_MS);
}

export function releaseRadio(): Promise<void> {
  return takeRadio([]);
}

/** Resolves with whether there was any. */
async function evictManagers({ device, givingBack }: Takeover): Promise<boolean> {
  const managers = await findManagers(device);
  for (const manager of managers) {
    try {
      const command = await manager.evict();
      if (command) givingBack.push(command);
      console.log(`${device} is taken from ${manager.name}`);
    } catch (error) {
      const text = `cannot take ${device} from ${manager.name}: ${errorMessage(error)}`;
      console.error(isJournal(2) ? journalLine('warn', text) : text);
    }
  }
  return managers.length > 0;
}
