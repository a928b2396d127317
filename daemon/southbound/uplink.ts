import type { Address } from '../../protocols/core/address.ts';
import type { Log } from '../base/log.ts';
import { Echo } from '../linux/echo.ts';
import { isUplink, type KernelRouting } from '../linux/routes.ts';

const PING_INTERVAL_MS = 2000;
const MAX_MISSES = 4;

/** Tells whether a gateway still has a way out: a default route and, if wanted, answers to pings. */
export class Uplink {
  private readonly echo: Echo | undefined;
  private readonly timer: NodeJS.Timeout | undefined;
  private hasRoute = false;
  private misses = 0;
  private isUp = true;

  constructor(
    private readonly kernel: KernelRouting,
    private readonly targets: readonly Address[],
    private readonly log: Log,
    private readonly onChange: (isUp: boolean) => void,
  ) {
    if (targets.length === 0) return;
    const echo = (this.echo = new Echo());
    this.timer = setInterval(() => this.ping(echo), PING_INTERVAL_MS);
  }

  async refresh(): Promise<void> {
    const { foreign } = await this.kernel.listRoutes();
    this.hasRoute = foreign.some(isUplink);
    this.judge();
  }

  stop(): void {
    clearInterval(this.timer);
    this.echo?.close();
  }

  private ping(echo: Echo): void {
    this.misses = echo.takeReplies() ? 0 : this.misses + 1;
    for (const target of this.targets) echo.send(target);
    this.judge();
  }

  private judge(): void {
    const isUp = this.hasRoute && this.misses < MAX_MISSES;
    if (isUp === this.isUp) return;
    this.isUp = isUp;
    const cause = this.hasRoute ? 'pings go unanswered' : 'it has no working default route';
    if (isUp) this.log.info('the uplink is back, and this node is a gateway again');
    else this.log.warn(`this node is no gateway for now: ${cause}`);
    this.onChange(isUp);
  }
}
