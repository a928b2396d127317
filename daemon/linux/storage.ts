import { existsSync, statfsSync } from 'node:fs';
import { dirname } from 'node:path';

/** By the magic numbers of statfs(2). */
const VOLATILE = new Map([
  [0x01021994, 'in memory'],
  [0x858458f6, 'in memory'],
  [0x794c7630, 'on an overlay file system'],
]);

/** Undefined if what is written there outlasts a reboot. The directory need not exist yet. */
export function whyVolatile(directory: string): string | undefined {
  let present = directory;
  while (!existsSync(present)) present = dirname(present);
  const where = VOLATILE.get(statfsSync(present).type >>> 0);
  return where && `${directory} is ${where}, so a reboot may lose the recordings: copy them first`;
}
