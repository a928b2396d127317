import { errorMessage, Failure } from '../base/failure.ts';
import { Condition, type Log } from '../base/log.ts';
import { SerialTask } from '../base/serial-task.ts';
import { watchKernel } from '../linux/kernel-events.ts';
import type { Reconciler } from './fib/reconciler.ts';

/** Notifications come in bursts, and one look serves a whole burst. */
const SETTLE_MS = 100;
const RETRY_MS = 1000;

/** Looks at interfaces, routes and rules again whenever someone else has changed any. */
export class KernelFollower {
  private readonly task = new SerialTask(() => this.look());
  private readonly trouble: Condition;
  private readonly stopWatching: () => void;
  private timer: NodeJS.Timeout | undefined;
  private started = false;

  constructor(
    ownNetlinkPort: number,
    /** Each is refreshed, in this order. */
    private readonly devices: readonly { refresh(): Promise<void> | void }[],
    private readonly reconciler: Reconciler,
    log: Log,
  ) {
    this.trouble = new Condition(log);
    this.stopWatching = watchKernel(ownNetlinkPort, () => this.lookIn(SETTLE_MS));
  }

  async start(): Promise<void> {
    await this.task.run();
    this.started = true;
  }

  async stop(): Promise<void> {
    this.stopWatching();
    clearTimeout(this.timer);
    await this.task.idle();
    clearTimeout(this.timer);
  }

  private lookIn(delayMs: number): void {
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      void this.task.run();
    }, delayMs);
  }

  /** A busy port refuses the start. Later it is waited out, since other interfaces still route. */
  private async look(): Promise<void> {
    let problem: string | undefined;
    for (const devices of this.devices) {
      try {
        await devices.refresh();
      } catch (error) {
        if (error instanceof Failure && !this.started) throw error;
        problem ??= `cannot set up an interface: ${errorMessage(error)}`;
        this.lookIn(RETRY_MS);
      }
    }
    this.trouble.report(problem);
    await this.reconciler.audit();
  }
}
