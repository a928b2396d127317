import type { NodeSample, Outage, Phase } from '../../model/report.ts';
import type { TimedRun } from './clocks.ts';
import { PingCount } from './delays.ts';
import { hundredths } from './pings.ts';

/** People at several nodes may each type the same mark. */
const SAME_MARK_S = 120;
/** A protocol is changed about the time of its mark, and not exactly then. */
const MIN_PROTOCOL_SHARE = 0.1;
/** An outage's ends are not known so well that less of it than this belongs to a phase. */
const MIN_OUTAGE_S = 0.5;

class PhaseCount {
  readonly pings = new PingCount();
  outages = 0;
  outageS = 0;
  routeChanges = 0;
  sampledS = 0;
  controlBytes = 0;

  constructor(
    readonly mark: string | null,
    readonly startS: number,
    readonly endS: number,
  ) {}

  overlap(fromS: number, toS: number): number {
    return Math.max(0, Math.min(toS, this.endS) - Math.max(fromS, this.startS));
  }
}

/** A mark on any node begins a phase for all of them. */
export class Phases {
  private readonly all: PhaseCount[];

  constructor(
    private readonly runs: readonly TimedRun[],
    durationS: number,
  ) {
    const starts: Pick<Phase, 'mark' | 'startS'>[] = [{ mark: null, startS: 0 }];
    const marks = runs.flatMap(({ run, secondsAt }) =>
      run.entriesOf('mark').map(({ t, text }) => ({ mark: text, startS: secondsAt(t) })),
    );
    for (const next of marks.sort((a, b) => a.startS - b.startS)) {
      const last = starts.at(-1);
      if (next.mark !== last?.mark || next.startS - last.startS > SAME_MARK_S) starts.push(next);
    }
    this.all = starts.map(
      ({ mark, startS }, index) =>
        new PhaseCount(mark, startS, starts[index + 1]?.startS ?? durationS),
    );
  }

  get results(): Phase[] {
    return this.all.map((phase) => {
      const { mark, startS, endS, pings, outages, routeChanges, sampledS, controlBytes } = phase;
      return {
        mark,
        startS,
        endS,
        protocols: this.protocolsOf(phase),
        ...pings.tally,
        p95Ms: pings.delayAt(0.95),
        outages,
        outageS: hundredths(phase.outageS),
        routeChanges,
        controlBytesPerS: sampledS > 0 ? Math.round(controlBytes / sampledS) : null,
      };
    });
  }

  at(atS: number): PhaseCount | undefined {
    return this.all[this.indexAt(atS)];
  }

  addOutage({ startS, endS }: Outage): void {
    for (const phase of this.between(startS, endS)) {
      const seconds = phase.overlap(startS, endS);
      if (seconds < MIN_OUTAGE_S) continue;
      phase.outages++;
      phase.outageS += seconds;
    }
  }

  addRouteChange(atS: number): void {
    const phase = this.at(atS);
    if (phase) phase.routeChanges++;
  }

  addSample({ atS, seconds, controlBytes }: NodeSample): void {
    for (const phase of this.between(atS - seconds, atS)) {
      const sharedS = phase.overlap(atS - seconds, atS);
      phase.sampledS += sharedS;
      phase.controlBytes += (controlBytes * sharedS) / seconds;
    }
  }

  private between(fromS: number, toS: number): PhaseCount[] {
    return this.all.slice(this.indexAt(fromS), this.indexAt(toS) + 1);
  }

  private indexAt(atS: number): number {
    let [low, high] = [0, this.all.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if ((this.all[middle]?.startS ?? 0) <= atS) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  private protocolsOf(phase: PhaseCount): string[] {
    const seconds = new Map<string, number>();
    for (const { run, secondsAt } of this.runs) {
      run.entriesOf('node').forEach(({ t, protocol }, index, all) => {
        const ranS = phase.overlap(secondsAt(t), secondsAt(all[index + 1]?.t ?? run.lastMs));
        seconds.set(protocol, (seconds.get(protocol) ?? 0) + ranS);
      });
    }
    const leastS = MIN_PROTOCOL_SHARE * [...seconds.values()].reduce((sum, one) => sum + one, 0);
    return [...seconds].filter(([, ranS]) => ranS > leastS).map(([protocol]) => protocol);
  }
}
