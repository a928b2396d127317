import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { Failure } from '../../daemon/base/failure.ts';

const MAX_COMPLAINT_CHARS = 500;

/** Feeds a simulator its input, and then whatever `answer` has to say to each line of its output. */
export async function converse(
  [program, ...args]: readonly [string, ...string[]],
  input: readonly string[],
  answer: (words: string[]) => string | undefined,
): Promise<void> {
  const child = spawn(program, args);
  let complaint = '';
  child.stderr.on('data', (text) => {
    complaint = (complaint + String(text)).slice(-MAX_COMPLAINT_CHARS);
  });
  // If it dies, its exit status says more than the broken pipe does.
  child.stdin.on('error', () => undefined);
  child.stdin.write(`${input.join('\n')}\n`);
  createInterface(child.stdout).on('line', (line) => {
    const reply = answer(line.split(/ +/));
    if (reply !== undefined) child.stdin.write(reply);
  });
  const [code, signal] = (await once(child, 'close')) as [number | null, string | null];
  if (code !== 0)
    throw new Failure(`the simulator ended with ${signal ?? code ?? ''} ${complaint}`);
}
