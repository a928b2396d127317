import { formatAddress } from '../core/address.ts';
import type { ModeReport } from '../core/reports.ts';
import type { Link } from '../olsr/repositories/link.ts';
import type { Standby } from '../olsr/standby.ts';
import type { ChurnReport } from '../olsr/wire/adaptive.ts';
import { BreakMeter } from './break-meter.ts';
import { MAX_VETO_HOPS, RESUME_MS, STALE_SHARE } from './parameters.ts';

/** A node has few links, so its own breaks are this part of its figure, and its neighbours' figures the rest. */
const OWN_WEIGHT = 0.2;

export interface Observation {
  readonly links: readonly Link[];
  readonly tcDelayMs: number;
  /** A reason of this node's own to stay with OLSR. */
  readonly veto: string | undefined;
}

/** Decides whether OLSR can keep up with the mesh. Neighbours share their figures, and each decides alone. */
export class ModeSelector implements Standby {
  /** Whether OLSR stands by. */
  isOn = false;
  /** That outlasts the standby, until OLSR's routes are fresh again. */
  isOnDemand = false;
  churn: ChurnReport = { staleShare: 0, vetoHops: Infinity };
  private readonly meter = new BreakMeter();
  private veto: string | undefined;
  private resumedMs = -Infinity;

  get isVetoed(): boolean {
    return this.veto !== undefined;
  }

  get isCalm(): boolean {
    return this.churn.staleShare < STALE_SHARE.proactive;
  }

  /** Whether a loop over one-way links would last long enough to repay its search. */
  get keepsLoops(): boolean {
    return this.churn.staleShare < STALE_SHARE.noLoops;
  }

  update({ links, tcDelayMs, veto }: Observation, nowMs: number): void {
    const radios = links.flatMap(({ estimate }) => (estimate.isWired ? [] : estimate));
    this.meter.update(radios, nowMs);
    const own = 1 - Math.exp(-this.meter.breaksPerMs * tcDelayMs);
    const heard = links.filter(({ estimate }) => estimate.inbound.missedAt(nowMs) <= 1);
    const shares = heard.flatMap(({ churn }) => churn?.staleShare ?? []);
    const around = shares.length > 0 ? shares.reduce((a, b) => a + b) / shares.length : own;
    const staleShare = OWN_WEIGHT * own + (1 - OWN_WEIGHT) * around;
    this.churn = { staleShare, vetoHops: this.findVeto(veto, links) };

    const wasOn = this.isOn;
    const limit = wasOn ? STALE_SHARE.proactive : STALE_SHARE.onDemand;
    this.isOn = this.veto === undefined && staleShare >= limit;
    if (wasOn && !this.isOn) this.resumedMs = nowMs;
    const isResuming = this.veto === undefined && nowMs < this.resumedMs + RESUME_MS;
    this.isOnDemand = this.isOn || isResuming;
  }

  report(): ModeReport {
    const { staleShare } = this.churn;
    const name = this.isOnDemand ? 'on-demand' : 'proactive';
    const stale = `${Math.round(100 * staleShare)}% of links break before the mesh can be told`;
    let reason = stale;
    if (this.isOnDemand && !this.isOn) reason = `the mesh is calm again, and is being mapped`;
    else if (this.veto !== undefined && !this.isCalm) reason = `${stale}, but ${this.veto}`;
    return { name, reason, staleShare: Math.round(1000 * staleShare) / 1000 };
  }

  /** How many hops away the nearest reason to stay with OLSR is. */
  private findVeto(own: string | undefined, links: readonly Link[]): number {
    const symmetric = links.filter(({ state }) => state === 'symmetric');
    const unable = symmetric.find(({ churn }) => !churn);
    this.veto = own ?? (unable && `${formatAddress(unable.neighbor)} cannot route on demand`);
    if (this.veto !== undefined) return 0;
    const hops = 1 + Math.min(...symmetric.map(({ churn }) => churn?.vetoHops ?? Infinity));
    if (hops > MAX_VETO_HOPS) return Infinity;
    const where = hops === 1 ? 'a neighbour' : `a node ${hops} hops away`;
    this.veto = `${where} needs OLSR, and its status says why`;
    return hops;
  }
}
