/** What /sys and /proc say about hardware and processes, any of which may be absent. */
import { readdirSync, readFileSync } from 'node:fs';

export function readIfPresent(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return undefined;
  }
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
