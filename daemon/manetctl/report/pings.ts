/** Loss, delay and outages, from the pings of each pair of nodes. */
import { getOrCreate, sortedEntries } from '../../../protocols/core/collections.ts';
import { quantile } from '../../model/quantile.ts';
import type { Outage, Pair, Tally } from '../../model/report.ts';
import { entriesOf } from './read.ts';
import type { TimedRun } from './timeline.ts';

/** One lost ping is loss, and no more. */
const MIN_LOST_IN_OUTAGE = 2;
const HALF_ROUND_S = 0.25;
/** Nothing is known of a longer gap between two pings. */
const MAX_GAP_S = 3;

export interface Ping {
  readonly atS: number;
  /** NaN if it was lost. */
  readonly rttMs: number;
}

export interface Series {
  readonly from: string;
  readonly to: string;
  /** In order of time. */
  readonly pings: Ping[];
}

/** One pair at a time, since a large drill has tens of millions of pings. */
export function* seriesOf(runs: readonly TimedRun[]): Generator<Series> {
  for (const from of new Set(runs.map(({ address }) => address))) {
    const lines = runs
      .filter(({ address }) => address === from)
      .flatMap((run) => entriesOf(run, 'pings').map((line) => ({ run, ...line })));
    for (const to of new Set(lines.flatMap(({ rttMs }) => Object.keys(rttMs)))) {
      const pings = lines.flatMap(({ run, t, afterMs, rttMs: { [to]: trips = [] } }) =>
        afterMs
          .slice(0, trips.length)
          .map((ms, round) => ({ atS: run.secondsAt(t + ms), rttMs: trips[round] ?? NaN })),
      );
      yield { from, to, pings: pings.sort((a, b) => a.atS - b.atS) };
    }
  }
}

export class Count {
  private sent = 0;
  private readonly tripsMs: number[] = [];

  get tally(): Tally {
    const { sent, tripsMs } = this;
    return { sent, lost: sent - tripsMs.length, medianMs: this.delayAt(0.5) };
  }

  add({ rttMs }: Ping): void {
    this.sent++;
    if (!Number.isNaN(rttMs)) this.tripsMs.push(rttMs);
  }

  delayAt(share: number): number | null {
    return this.tripsMs.length > 0 ? quantile(this.tripsMs, share) : null;
  }
}

/** A count for each step of time. */
export class Steps {
  private readonly counts = new Map<number, Count>();

  constructor(private readonly stepS: number) {}

  get tallies(): Pair['steps'] {
    return sortedEntries(this.counts).map(([step, { tally }]) => ({
      atS: step * this.stepS,
      ...tally,
    }));
  }

  add(ping: Ping): void {
    getOrCreate(this.counts, Math.floor(ping.atS / this.stepS), () => new Count()).add(ping);
  }
}

/** Each end is put halfway between a ping that was answered and one that was not. */
export function outagesOf({ from, to, pings }: Series): Outage[] {
  const outages: Outage[] = [];
  const adjoins = (earlier: Ping | undefined, later: Ping | undefined): boolean =>
    earlier !== undefined && later !== undefined && later.atS - earlier.atS <= MAX_GAP_S;
  let lost: Ping[] = [];
  pings.forEach((ping, index) => {
    if (!Number.isNaN(ping.rttMs)) return;
    const next = pings[index + 1];
    lost.push(ping);
    if (Number.isNaN(next?.rttMs) && adjoins(ping, next)) return;

    const [first = ping] = lost;
    const hasStart = adjoins(pings[index - lost.length], first);
    // A ping may have been held while a route was sought, and got through only then.
    const backS = next && adjoins(ping, next) ? next.atS + next.rttMs / 1000 : undefined;
    if (lost.length >= MIN_LOST_IN_OUTAGE) {
      const startS = hundredths(hasStart ? first.atS - HALF_ROUND_S : first.atS);
      const endS = hundredths(backS === undefined ? ping.atS : backS - HALF_ROUND_S);
      outages.push({ from, to, startS, endS, isCutOff: !hasStart || backS === undefined });
    }
    lost = [];
  });
  return outages;
}

export function hundredths(value: number): number {
  return Math.round(value * 100) / 100;
}
