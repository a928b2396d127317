import { execFile } from 'node:child_process';
import { errorCode } from '../base/failure.ts';

const TIMEOUT_MS = 60_000;
const MAX_OUTPUT_BYTES = 64 * 2 ** 20;

/** Resolves with the program's output, or rejects with the cause in a line. No shell is involved. */
export function execute(program: string, ...args: string[]): Promise<string> {
  const options = {
    env: { ...process.env, LC_ALL: 'C' },
    timeout: TIMEOUT_MS,
    maxBuffer: MAX_OUTPUT_BYTES,
  };
  return new Promise((resolve, reject) => {
    execFile(program, args, options, (error, stdout, stderr) => {
      if (!error) resolve(stdout);
      else if (errorCode(error) === 'ENOENT') reject(new Error(`${program} is not installed`));
      else reject(new Error(`${program} failed: ${stderr.split('\n', 1).join()}`));
    });
  });
}

/** For a question to a program that may not be there. Undefined if it gives no answer. */
export function consult(program: string, ...args: string[]): Promise<string | undefined> {
  return execute(program, ...args).catch(() => undefined);
}
