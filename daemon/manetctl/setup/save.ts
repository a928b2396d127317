import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { makeDirectories } from '../../base/directories.ts';
import { errorCode, errorMessage, Failure } from '../../base/failure.ts';

const NEW_FILE_MODE = 0o644;

/** Replaces the file in one step, so that a power cut leaves the old one or the new. */
export function save(file: string, bytes: Buffer): void {
  const old = fs.statSync(file, { throwIfNoEntry: false });
  const target = old ? fs.realpathSync(file) : file;
  const draft = `${target}.${process.pid}`;
  try {
    makeDirectories(dirname(target));
    fs.writeFileSync(draft, bytes, { flag: 'wx', flush: true });
    fs.chmodSync(draft, old?.mode ?? NEW_FILE_MODE);
    if (old) fs.chownSync(draft, old.uid, old.gid);
    fs.renameSync(draft, target);
  } catch (error) {
    if (fs.existsSync(draft)) fs.rmSync(draft);
    const code = errorCode(error) ?? errorMessage(error);
    const cure = code === 'EACCES' || code === 'EPERM' ? ': run this with sudo' : '';
    throw new Failure(`cannot write ${file} (${code})${cure}`);
  }
}
