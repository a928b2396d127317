import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { afterAll, expect } from 'vitest';

/** Emulation is slow, and slower on a busy machine. */
export const eventually = (read) => expect.poll(read, { timeout: 180_000, interval: 1000 });

/** A directory for a guest's /mnt, which goes with the test file. */
export function sharedDirectory() {
  const directory = mkdtempSync(`${tmpdir()}/manetd-guest-`);
  afterAll(() => rmSync(directory, { recursive: true }));
  return directory;
}
