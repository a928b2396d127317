import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { Failure } from '../../daemon/base/failure.ts';
import { childOf, type Input, LabProcess } from './process.ts';

const NAMESPACES = ['--mount', '--net', '--pid'];

/** Process 1 of the sandbox. It lasts as long as its input, which only our process holds open. */
const INIT = 'mount -t tmpfs lab /run && echo ready && exec cat';

/**
 * Network, mount and process namespaces with no way out to the host's network. However the owner
 * ends, even by SIGKILL, process 1 ends with it, and the kernel removes all that was inside.
 */
export class Sandbox {
  private constructor(
    private readonly unshare: ChildProcessWithoutNullStreams,
    readonly initPid: number,
  ) {}

  static async open(): Promise<Sandbox> {
    const options = [...NAMESPACES, '--fork', '--kill-child', '--mount-proc'];
    const unshare = spawn('unshare', [...options, 'sh', '-c', INIT], { detached: true });
    const complaint = text(unshare.stderr);
    await Promise.race([once(unshare.stdout, 'data'), once(unshare, 'exit')]);
    const initPid = childOf(unshare.pid);
    if (initPid === undefined) {
      throw new Failure(
        `the lab cannot make its namespaces (${(await complaint).trim()}): run it as root`,
      );
    }
    return new Sandbox(unshare, initPid);
  }

  /** Where the host finds a file of the sandbox. */
  hostPath(path: string): string {
    return `/proc/${this.initPid}/root${path}`;
  }

  spawn(command: readonly string[], input?: Input): LabProcess {
    // Once process 1 has gone, its number may belong to a process of the host.
    if (!this.isOpen) throw new Error('the lab has closed');
    const options = ['--target', String(this.initPid), ...NAMESPACES, '--wd', '--'];
    // A stopped nsenter would never reap its child, and the sandbox could not end.
    const wakeIfOrphaned = ['--pdeathsig', 'CONT', 'nsenter'];
    const nsenter = spawn('setpriv', [...wakeIfOrphaned, ...options, ...command], {
      detached: true,
      // As under systemd. The shell's settings can change Node's memory and start-up a good deal.
      env: { PATH: process.env.PATH },
    });
    return new LabProcess(nsenter, command.join(' '), input);
  }

  async close(): Promise<void> {
    if (!this.isOpen) return;
    this.unshare.stdin.end();
    await once(this.unshare, 'exit');
  }

  private get isOpen(): boolean {
    const { exitCode, signalCode, stdin } = this.unshare;
    return exitCode === null && signalCode === null && !stdin.writableEnded;
  }
}
