/** Short names for code and settings, under which their results can be kept. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';

export function fingerprint(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 20);
}

export function fingerprintFiles(files: readonly string[]): string {
  return fingerprint(files.map((file) => readFileSync(file, 'latin1')).join());
}
