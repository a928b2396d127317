import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { errorCode } from '../base/failure.ts';

const LINES_KEPT = 3;
const STOP_PATIENCE_MS = 3000;
/** Where daemons are installed. A user's own PATH may lack them. */
export const SYSTEM_PATH = `${process.env.PATH ?? '/usr/bin:/bin'}:/usr/sbin:/sbin`;

/** A program that runs beside the daemon. No shell is involved. */
export class Child {
  /** Resolves with why it has ended, in a line. */
  readonly ended: Promise<string>;
  private readonly process: ChildProcessWithoutNullStreams;

  constructor(program: string, args: readonly string[], onLine?: (line: string) => void) {
    // systemd's variables are for the daemon alone.
    const env = { PATH: SYSTEM_PATH, LC_ALL: 'C' };
    const child = (this.process = spawn(program, args, { env }));
    const lines: string[] = [];
    const keep = (line: string): void => {
      if (line.trim() && lines.push(line.trim()) > LINES_KEPT) lines.shift();
    };
    createInterface(child.stdout).on('line', onLine ?? keep);
    createInterface(child.stderr).on('line', keep);
    child.stdin.on('error', () => undefined);
    this.ended = new Promise((end) => {
      child.on('error', (error) =>
        end(errorCode(error) === 'ENOENT' ? 'it is not installed' : error.message),
      );
      child.on('close', (code, signal) =>
        end(signal ? `it got ${signal}` : lines.join('; ') || `it ended with status ${code ?? 0}`),
      );
    });
  }

  get hasSucceeded(): boolean {
    return this.process.exitCode === 0;
  }

  write(text: string): void {
    this.process.stdin.write(text);
  }

  hangUp(): void {
    this.process.kill('SIGHUP');
  }

  async stop(): Promise<void> {
    this.process.kill('SIGTERM');
    const timer = setTimeout(() => this.process.kill('SIGKILL'), STOP_PATIENCE_MS);
    await this.ended;
    clearTimeout(timer);
  }
}
