import { writeFileSync } from 'node:fs';
import { listIfPresent, readIfPresent } from './sysfs.ts';

/** `hard` is a switch or the firmware, which no program can undo. */
export type Block = 'hard' | 'soft';

function switchOf(device: string): string | undefined {
  return listIfPresent(`/sys/class/net/${device}/phy80211`, /^rfkill\d+$/)[0];
}

export function readBlock(device: string): Block | undefined {
  const path = switchOf(device);
  if (path === undefined) return undefined;
  return (['hard', 'soft'] as const).find((block) => readIfPresent(`${path}/${block}`) === '1');
}

/** Only this radio. It takes root, which no capability stands in for. */
export function unblock(device: string): void {
  if (readBlock(device) === 'soft') writeFileSync(`${switchOf(device) ?? ''}/soft`, '0');
}
