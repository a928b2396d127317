import { accessSync, constants, existsSync, statfsSync } from 'node:fs';
import { dirname } from 'node:path';

/** By the magic numbers of statfs(2). */
const VOLATILE = new Map([
  [0x01021994, 'in memory'],
  [0x858458f6, 'in memory'],
  [0x794c7630, 'on an overlay file system'],
]);

/** Undefined if what is written there outlasts a reboot. The directory need not exist yet. */
export function whyVolatile(directory: string): string | undefined {
  const where = VOLATILE.get(statfsSync(nearestPresent(directory)).type >>> 0);
  return where && `${directory} is ${where}, so a reboot may lose the recordings: copy them first`;
}

/** What this process could write there. The directory need not exist yet. */
export function freeBytesIn(directory: string): number {
  try {
    const present = nearestPresent(directory);
    accessSync(present, constants.W_OK);
    const { bavail, bsize } = statfsSync(present);
    return bavail * bsize;
  } catch {
    return 0;
  }
}

function nearestPresent(path: string): string {
  return existsSync(path) ? path : nearestPresent(dirname(path));
}
