import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { promisify } from 'node:util';

const CACHE = resolve(import.meta.dirname, '../node_modules/.cache/manetd');

/** Runs a bash script, in which $1 and so on are the arguments. Resolves with its output. */
export async function shell(script: string, ...args: string[]): Promise<string> {
  const argv = ['--norc', '-euo', 'pipefail', '-c', script, 'bash', ...args];
  return (await promisify(execFile)('bash', argv, { maxBuffer: 2 ** 26 })).stdout;
}

/** The path of a directory that is filled only once. Its name must say all that it depends on. */
export async function cached(
  name: string,
  fill: (directory: string) => Promise<unknown>,
): Promise<string> {
  const directory = `${CACHE}/${name}`;
  if (existsSync(directory)) return directory;
  const draft = `${directory}.${process.pid}`;
  mkdirSync(draft, { recursive: true });
  try {
    await fill(draft);
    if (!existsSync(directory)) renameSync(draft, directory);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return directory;
}
