import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { waitFor } from './wait.ts';

export interface Outcome {
  /** Null if a signal ended it. */
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

/** All of a program's standard input, or a stream of it. */
export type Input = string | Readable;

/** A program in the sandbox. `nsenter` stays outside as its parent, and passes on how it ends. */
export class LabProcess {
  stdout = '';
  stderr = '';
  readonly ended: Promise<Outcome>;

  constructor(
    private readonly nsenter: ChildProcessWithoutNullStreams,
    private readonly description: string,
    input: Input = '',
  ) {
    nsenter.stdout.setEncoding('utf8').on('data', (text: string) => (this.stdout += text));
    nsenter.stderr.setEncoding('utf8').on('data', (text: string) => (this.stderr += text));
    // A program that ends before reading its input reports that through its exit status.
    nsenter.stdin.on('error', () => undefined);
    if (typeof input === 'string') nsenter.stdin.end(input);
    else input.pipe(nsenter.stdin);
    this.ended = once(nsenter, 'close').then(() => ({
      code: nsenter.exitCode,
      stdout: this.stdout,
      stderr: this.stderr,
    }));
  }

  get running(): boolean {
    return this.nsenter.exitCode === null && this.nsenter.signalCode === null;
  }

  /** As this machine numbers it. Undefined before it has started and after it has ended. */
  get pid(): number | undefined {
    return this.running ? childOf(this.nsenter.pid) : undefined;
  }

  /** From now on, what it prints also goes to our own output. */
  showOutput(): void {
    this.nsenter.stdout.pipe(process.stdout);
    this.nsenter.stderr.pipe(process.stderr);
  }

  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<Outcome> {
    await this.signal(signal);
    return this.ended;
  }

  /** nsenter stops when its child does, and it is nsenter that must be woken. */
  async whileFrozen<T>(task: () => Promise<T>): Promise<T> {
    await this.signal('SIGSTOP');
    const stat = `/proc/${String(this.nsenter.pid)}/stat`;
    await waitFor('nsenter to stop', () => readFileSync(stat, 'latin1').includes(') T '));
    try {
      return await task();
    } finally {
      this.nsenter.kill('SIGCONT');
    }
  }

  /** Its standard output, or an error if it fails. */
  async output(): Promise<string> {
    const { code, stdout, stderr } = await this.ended;
    if (code !== 0) throw new Error(`${this.description} failed: ${(stderr || stdout).trim()}`);
    return stdout;
  }

  private async signal(signal: NodeJS.Signals): Promise<void> {
    while (this.running) {
      const { pid } = this;
      if (pid !== undefined && signalIfAlive(pid, signal)) return;
      await new Promise(setImmediate);
    }
  }
}

export function childOf(parent: number | undefined): number | undefined {
  try {
    const task = String(parent);
    return parseInt(readFileSync(`/proc/${task}/task/${task}/children`, 'latin1')) || undefined;
  } catch {
    return undefined;
  }
}

function signalIfAlive(pid: number, signal: NodeJS.Signals): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}
