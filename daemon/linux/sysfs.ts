/** What /sys and /proc say about hardware and processes, any of which may be absent. */
import { existsSync, readdirSync } from 'node:fs';
import { readSmallFile } from '../base/small-file.ts';

const MAX_FILE_BYTES = 1_000_000;

export function readIfPresent(path: string): string | undefined {
  try {
    return readSmallFile(path, MAX_FILE_BYTES).toString().trim();
  } catch {
    return undefined;
  }
}

export function isPresent(device: string): boolean {
  return existsSync(`/sys/class/net/${device}`);
}

/** cfg80211's devices have `phy80211`, and those of older drivers `wireless`. */
export function isWireless(device: string): boolean {
  return listIfPresent(`/sys/class/net/${device}`, /^(phy80211|wireless)$/).length > 0;
}

/** Undefined for a virtual device. */
export function driverOf(device: string): string | undefined {
  const properties = readIfPresent(`/sys/class/net/${device}/device/uevent`);
  return /^DRIVER=(.+)$/m.exec(properties ?? '')?.[1];
}

/** The paths of those entries whose names match. */
export function listIfPresent(directory: string, names: RegExp): string[] {
  try {
    return readdirSync(directory).flatMap((name) =>
      names.test(name) ? `${directory}/${name}` : [],
    );
  } catch {
    return [];
  }
}
