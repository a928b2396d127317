import { randomBytes } from 'node:crypto';
import { chmodSync, chownSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { makeDirectories } from '../base/directories.ts';
import { errorCode, errorMessage, Failure } from '../base/failure.ts';
import { daemonGroupId, KEY_BYTES } from '../config/key-file.ts';

export function newKey(): string {
  return randomBytes(KEY_BYTES).toString('hex');
}

/** It never replaces a file. Returns whether the daemon's group can read the new one. */
export function writeKeyFile(file: string): boolean {
  try {
    makeDirectories(dirname(file));
    writeFileSync(file, `${newKey()}\n`, { flag: 'wx', mode: 0o600, flush: true });
  } catch (error) {
    const code = errorCode(error) ?? errorMessage(error);
    if (code !== 'EEXIST') throw new Failure(`cannot write ${file} (${code}): run this with sudo`);
    throw new Failure(`${file} exists, and is kept. "manetctl keygen -" prints a key to add to it`);
  }
  const group = daemonGroupId();
  if (group === undefined || process.getuid?.() !== 0) return false;
  chownSync(file, 0, group);
  chmodSync(file, 0o640);
  return true;
}
