/** Loss, delay and outages, from the pings of one pair of nodes as they are read. */
import { quantile } from '../../model/quantile.ts';
import type { Outage, Pair } from '../../model/report.ts';
import { PingCount } from './delays.ts';

/** One lost ping is loss, and no more. */
const MIN_LOST_IN_OUTAGE = 2;
const HALF_ROUND_S = 0.25;
/** Nothing is known of a longer gap between two pings. */
const MAX_GAP_S = 3;

export class PairCounter {
  private readonly all = new PingCount();
  private readonly steps: Pair['steps'] = [];
  private step = { atS: NaN, sent: 0, tripsMs: [] as number[] };
  private lastS = -Infinity;
  /** The latest pings, if they were lost. */
  private gap: { count: number; readonly startS: number; readonly hasStart: boolean } | undefined;

  constructor(
    private readonly from: string,
    private readonly to: string,
    private readonly stepS: number,
    private readonly onOutage: (outage: Outage) => void,
  ) {}

  /** Each end of an outage is put halfway between a ping that was answered and one that was not. */
  add(atS: number, rttMs: number | null): void {
    const adjoins = Math.abs(atS - this.lastS) <= MAX_GAP_S;
    if (!adjoins) this.endGap(undefined);
    // A ping may have been held while a route was sought, and got through only then.
    if (rttMs !== null) this.endGap(atS + rttMs / 1000);
    else if (this.gap) this.gap.count++;
    else this.gap = { count: 1, startS: adjoins ? atS - HALF_ROUND_S : atS, hasStart: adjoins };
    this.lastS = atS;

    const stepStartS = Math.floor(atS / this.stepS) * this.stepS;
    if (stepStartS !== this.step.atS) this.beginStep(stepStartS);
    this.step.sent++;
    if (rttMs !== null) this.step.tripsMs.push(rttMs);
    this.all.add(rttMs);
  }

  finish(): Pair {
    const { from, to, all, steps } = this;
    this.endGap(undefined);
    this.beginStep(NaN);
    return { from, to, ...all.tally, steps: steps.sort((a, b) => a.atS - b.atS) };
  }

  private beginStep(nextS: number): void {
    const { atS, sent, tripsMs } = this.step;
    const medianMs = tripsMs.length > 0 ? quantile(tripsMs, 0.5) : null;
    if (sent > 0) this.steps.push({ atS, sent, lost: sent - tripsMs.length, medianMs });
    this.step = { atS: nextS, sent: 0, tripsMs: [] };
  }

  private endGap(backS: number | undefined): void {
    const { from, to, gap, lastS } = this;
    this.gap = undefined;
    if (!gap || gap.count < MIN_LOST_IN_OUTAGE) return;
    const endS = hundredths(backS === undefined ? lastS : backS - HALF_ROUND_S);
    const isCutOff = !gap.hasStart || backS === undefined;
    this.onOutage({ from, to, startS: hundredths(gap.startS), endS, isCutOff });
  }
}

export function hundredths(value: number): number {
  return Math.round(value * 100) / 100;
}
