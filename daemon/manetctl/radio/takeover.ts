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

function readRecord(): Takeover | undefined {
  const text = readIfPresent(RECORD_FILE);
  return text ? (JSON.parse(text) as Takeover) : undefined;
}

/** Also gives back any other radio that was taken. A manager that stays is warned of. */
export async function takeRadio(device: string): Promise<void> {
  if (readRecord()?.device !== device) await releaseRadio();
  const takeover = readRecord() ?? { device, givingBack: [] };
  const managers = await findManagers(device);
  for (const manager of managers) {
    try {
      const command = await manager.evict();
      if (command) takeover.givingBack.push(command);
      console.log(`${device} is taken from ${manager.name}`);
    } catch (error) {
      const text = `cannot take ${device} from ${manager.name}: ${errorMessage(error)}`;
      console.error(isJournal(2) ? journalLine('warn', text) : text);
    }
  }
  writeFileSync(RECORD_FILE, JSON.stringify(takeover), { mode: 0o600 });
  await warnOffNetworkManager(device);
  unblock(device);
  // They reset the device as they go. If that comes later still, the daemon joins again.
  if (managers.length > 0) await sleep(LETTING_GO_MS);
}

export async function releaseRadio(): Promise<void> {
  const takeover = readRecord();
  if (!takeover) return;
  await warnOffNetworkManager(undefined);
  for (const command of takeover.givingBack) await consult(...command);
  rmSync(RECORD_FILE);
}
