import { type Prefix, prefixKey } from '../../protocols/core/address.ts';
import type { Log } from '../base/log.ts';
import { SerialTask } from '../base/serial-task.ts';
import { checkFirewall } from '../checks/firewall/firewall.ts';
import { surveyHost } from '../checks/mesh-host.ts';
import { checkRoutes, describeClash } from '../checks/routes.ts';
import type { Config } from '../config/config.ts';
import { watchRuleset } from '../linux/kernel-events.ts';
import type { Finding } from '../model/finding.ts';
import type { Reconciler } from './fib/reconciler.ts';

/** Other programs set up in several steps, and only the result is worth a warning. */
const SETTLE_MS = 2000;
const MAX_CLASHES = 8;
const MAX_REMEMBERED = 4096;

/** Says so when another program's routes, rules or firewall stand in the mesh's way. */
export class HostChecker {
  findings: readonly Finding[] = [];
  private firewall: readonly Finding[] = [];
  private isFirewallStale = true;
  private readonly task = new SerialTask(() => this.check());
  private stopWatching: (() => void) | undefined;
  private timer: NodeJS.Timeout | undefined;
  private readonly checked = new Set<number>();
  private isStopped = false;

  constructor(
    private readonly config: Config,
    private readonly reconciler: Pick<Reconciler, 'clashes'>,
    private readonly log: Log,
  ) {}

  start(): void {
    try {
      this.stopWatching = watchRuleset(() => {
        this.isFirewallStale = true;
        this.checkSoon();
      });
    } catch {
      // A kernel without netfilter has no firewall.
    }
  }

  /** Someone else has changed a device, a route or a rule. A gateway's packets may now leave another way. */
  refresh(): void {
    this.isFirewallStale ||= this.config.olsr.announce.length > 0;
    this.checkSoon();
  }

  /** The mesh has a new destination, which the host's rules or networks may take. */
  noteRoute(prefix: Prefix): void {
    if (this.checked.has(prefixKey(prefix))) return;
    if (this.checked.size < MAX_REMEMBERED) this.checked.add(prefixKey(prefix));
    else this.checked.clear();
    this.checkSoon();
  }

  private checkSoon(): void {
    if (this.isStopped) return;
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.task.run().catch(() => this.checkSoon());
    }, SETTLE_MS);
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    this.stopWatching?.();
    clearTimeout(this.timer);
    await this.task.idle();
  }

  private async check(): Promise<void> {
    const host = await surveyHost(this.config);
    if (this.isFirewallStale) {
      this.isFirewallStale = false;
      // Whoever needs nft has already warned that it is missing.
      this.firewall = await checkFirewall(host).catch(() => []);
    }
    const clashes = this.reconciler.clashes.slice(0, MAX_CLASHES).map(describeClash);
    const findings = [...(await checkRoutes(host)), ...clashes, ...this.firewall];
    // Nothing else tells when the other node gives up its claim.
    if (clashes.length > 0) this.checkSoon();
    for (const { text, cure } of findings) {
      if (!this.findings.some((known) => known.text === text))
        this.log.warn(`${text}; ${cure ?? ''}`);
    }
    this.findings = findings;
  }
}
