/** What the page shows of the rows, in a size that does not grow with the drill. */
import { getOrCreate, sortedEntries } from '../../../protocols/core/collections.ts';
import {
  type Drill,
  type NodeSample,
  NUMBERS_A_STEP,
  type Outage,
  packSteps,
  type Pair,
  type RouteChange,
  type Rows,
} from '../../model/report.ts';

const MAX_ROWS = 1000;
/** Of all pairs together. Those that lose least go without a chart. */
const MAX_PAIR_STEPS = 220_000;
/** Samples come every five seconds. */
const SAMPLE_S = 5;

type Figures = Pick<Drill, 'pairs' | 'outages' | 'routeChanges' | 'churn' | 'control' | 'loads'>;

export class PageFigures implements Rows {
  private readonly pairs: Drill['pairs'] = [];
  private pairSteps = 0;
  private readonly outages: Drill['outages'] = { first: [], total: 0 };
  private readonly routeChanges: Drill['routeChanges'] = { first: [], total: 0 };
  /** Each by step. */
  private readonly churn = new Map<number, number>();
  private readonly control = new Map<number, { bytes: number; seconds: number }>();
  private readonly loads: Drill['loads']['byNode'] = {};
  private readonly sampleStepS: number;

  constructor(private readonly stepS: number) {
    this.sampleStepS = Math.max(stepS, SAMPLE_S);
  }

  get figures(): Figures {
    const { pairs, outages, routeChanges, stepS, sampleStepS } = this;
    return {
      pairs,
      outages,
      routeChanges,
      churn: { stepS, bars: sortedEntries(this.churn) },
      control: {
        stepS: sampleStepS,
        bars: sortedEntries(this.control).map(([step, { bytes, seconds }]) => [
          step,
          Math.round(bytes / seconds),
        ]),
      },
      loads: { stepS: sampleStepS, byNode: this.loads },
    };
  }

  pair({ steps, ...totals }: Pair): void {
    this.pairs.push({ ...totals, steps: packSteps(steps) });
    this.pairSteps += steps.length;
    while (this.pairSteps > MAX_PAIR_STEPS) {
      const best = this.pairs
        .filter((pair) => pair.steps.length > 0)
        .reduce((a, b) => (a.lost / a.sent <= b.lost / b.sent ? a : b));
      this.pairSteps -= best.steps.splice(0).length / NUMBERS_A_STEP;
    }
  }

  outage(outage: Outage): void {
    if (this.outages.total++ < MAX_ROWS) this.outages.first.push(outage);
  }

  routeChange(change: RouteChange): void {
    if (this.routeChanges.total++ < MAX_ROWS) this.routeChanges.first.push(change);
    const step = Math.floor(change.atS / this.stepS);
    this.churn.set(step, (this.churn.get(step) ?? 0) + 1);
  }

  /** A step shows the last load that each node had in it. */
  sample({ atS, seconds, node, controlBytes, load }: NodeSample): void {
    const step = Math.floor((atS - seconds / 2) / this.sampleStepS);
    const sums = getOrCreate(this.control, step, () => ({ bytes: 0, seconds: 0 }));
    sums.bytes += controlBytes;
    sums.seconds += seconds;
    if (load) (this.loads[node] ??= [])[step] = [load.udpKbps, load.tcpSessions];
  }
}
