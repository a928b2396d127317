import { errorMessage, Failure } from './failure.ts';
import type { Reconciler } from './fib/reconciler.ts';
import { watchKernel } from './linux/kernel-events.ts';
import { Condition, type Log } from './log.ts';
import type { MeshInterfaces } from './mesh-interfaces.ts';
import { SerialTask } from './serial-task.ts';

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
    private readonly interfaces: MeshInterfaces,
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
    try {
      await this.interfaces.refresh();
      this.trouble.report(undefined);
    } catch (error) {
      if (error instanceof Failure && !this.started) throw error;
      this.trouble.report(`cannot set up an interface: ${errorMessage(error)}`);
      this.lookIn(RETRY_MS);
    }
    await this.reconciler.audit();
  }
}
