/** The part of taking a radio that needs root. The unit runs it before and after the daemon. */
import { rmSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorMessage } from '../../base/failure.ts';
import { isJournal, journalLine } from '../../base/journal.ts';
import { consult } from '../../linux/programs.ts';
import { unblock } from '../../linux/rfkill.ts';
import { readIfPresent } from '../../linux/sysfs.ts';
import { type Command, findHolders, warnOffNetworkManager } from './wifi-managers.ts';

/** Not in the daemon's own directory, since root runs what it says. */
const RECORD_FILE = '/run/manetd-radio.json';
const LETTING_GO_MS = 300;

interface Custody {
  readonly device: string;
  readonly givingBack: Command[];
}

function readRecord(): Custody | undefined {
  const text = readIfPresent(RECORD_FILE);
  return text ? (JSON.parse(text) as Custody) : undefined;
}

/** Also gives back any other radio that was taken. A holder that stays is warned of. */
export async function takeRadio(device: string): Promise<void> {
  if (readRecord()?.device !== device) await releaseRadio();
  const custody = readRecord() ?? { device, givingBack: [] };
  const holders = await findHolders(device);
  for (const holder of holders) {
    try {
      const command = await holder.evict();
      if (command) custody.givingBack.push(command);
      console.log(`${device} is taken from ${holder.name}`);
    } catch (error) {
      const text = `cannot take ${device} from ${holder.name}: ${errorMessage(error)}`;
      console.error(isJournal(2) ? journalLine('warn', text) : text);
    }
  }
  writeFileSync(RECORD_FILE, JSON.stringify(custody), { mode: 0o600 });
  await warnOffNetworkManager(device);
  unblock(device);
  // They reset the device as they go. If that comes later still, the daemon joins again.
  if (holders.length > 0) await sleep(LETTING_GO_MS);
}

export async function releaseRadio(): Promise<void> {
  const custody = readRecord();
  if (!custody) return;
  await warnOffNetworkManager(undefined);
  for (const command of custody.givingBack) await consult(...command);
  rmSync(RECORD_FILE);
}
