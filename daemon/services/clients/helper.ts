import { isDeepStrictEqual } from 'node:util';
import { Child } from '../../linux/child.ts';
import { endLeftovers } from '../../linux/processes.ts';

const RETRY_MS = 5000;
/** One that has run this long has not failed to start. */
const STEADY_MS = 2000;

/** Keeps a copy of one of the distribution's programs running, beside any that the node has of its own. */
export class Helper {
  private child: Child | undefined;
  private wanted: unknown;
  private startedMs = -Infinity;
  private cause: string | undefined;

  constructor(
    private readonly program: string,
    /** It goes last, and no other copy has it. */
    private readonly ownArgument: string,
  ) {}

  /** Why it is not running. */
  get problem(): string | undefined {
    return this.child && this.isSteady ? undefined : this.cause;
  }

  /** Before that, it may not yet catch signals. */
  get isSteady(): boolean {
    return performance.now() - this.startedMs > STEADY_MS;
  }

  /** Starts it if it is not running, and again if the arguments or `version` have changed. */
  async keep(args: readonly string[], version: unknown): Promise<void> {
    const isChanged = !isDeepStrictEqual([args, version], this.wanted);
    if (!isChanged && (this.child ?? performance.now() - this.startedMs < RETRY_MS)) return;
    if (isChanged) await this.stop();
    this.endLeftovers();
    [this.wanted, this.startedMs] = [[args, version], performance.now()];
    const child = (this.child = new Child(this.program, [...args, this.ownArgument]));
    void child.ended.then((cause) => {
      if (child === this.child) [this.child, this.cause] = [undefined, cause];
    });
  }

  endLeftovers(): void {
    endLeftovers(this.program, this.ownArgument);
  }

  hangUp(): void {
    this.child?.hangUp();
  }

  async stop(): Promise<void> {
    const { child } = this;
    this.child = this.wanted = this.cause = undefined;
    await child?.stop();
  }
}
