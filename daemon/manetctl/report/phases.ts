import type { Drill, Phase } from '../../model/report.ts';
import { Count, hundredths } from './pings.ts';
import { entriesOf } from './read.ts';
import type { TimedRun } from './timeline.ts';

/** People at several nodes may each type the same mark. */
const SAME_MARK_S = 120;
/** A protocol is changed about the time of its mark, and not exactly then. */
const MIN_PROTOCOL_SHARE = 0.1;

/** An outage's ends are not known so well that less of it than this belongs to a phase. */
const MIN_OUTAGE_S = 0.5;

type Findings = Pick<Drill, 'durationS' | 'outages' | 'routeChanges' | 'samples'>;

export interface PhaseStart extends Pick<Phase, 'mark' | 'startS'> {
  /** For the caller to fill. */
  readonly pings: Count;
}

/** A mark on any node begins a phase for all of them. */
export function phaseStartsOf(runs: readonly TimedRun[]): PhaseStart[] {
  const starts: Omit<PhaseStart, 'pings'>[] = [{ mark: null, startS: 0 }];
  const marks = runs.flatMap((run) =>
    entriesOf(run, 'mark').map(({ t, text }) => ({ mark: text, startS: run.secondsAt(t) })),
  );
  for (const next of marks.sort((a, b) => a.startS - b.startS)) {
    const last = starts.at(-1);
    if (next.mark !== last?.mark || next.startS - last.startS > SAME_MARK_S) starts.push(next);
  }
  return starts.map((start) => ({ ...start, pings: new Count() }));
}

export function phasesOf(
  runs: readonly TimedRun[],
  starts: readonly PhaseStart[],
  findings: Findings,
): Phase[] {
  return starts.map(({ mark, startS, pings }, index) => {
    const untilS = starts[index + 1]?.startS ?? Infinity;
    const endS = Math.min(untilS, findings.durationS);
    const isWithin = ({ atS }: { atS: number }): boolean => atS >= startS && atS < untilS;
    const overlap = (fromS: number, toS: number): number =>
      Math.max(0, Math.min(toS, endS) - Math.max(fromS, startS));
    const outages = findings.outages
      .map((one) => overlap(one.startS, one.endS))
      .filter((seconds) => seconds >= MIN_OUTAGE_S);
    const shares = findings.samples.map(({ atS, seconds, controlBytes }) => {
      const sharedS = overlap(atS - seconds, atS);
      return { sharedS, bytes: (controlBytes * sharedS) / seconds };
    });
    const sampledS = sum(shares.map(({ sharedS }) => sharedS));
    return {
      mark,
      startS,
      endS,
      protocols: protocolsOf(runs, overlap),
      ...pings.tally,
      p95Ms: pings.delayAt(0.95),
      outages: outages.length,
      outageS: hundredths(sum(outages)),
      routeChanges: findings.routeChanges.filter(isWithin).length,
      controlBytesPerS:
        sampledS > 0 ? Math.round(sum(shares.map(({ bytes }) => bytes)) / sampledS) : null,
    };
  });
}

function protocolsOf(
  runs: readonly TimedRun[],
  overlap: (fromS: number, toS: number) => number,
): string[] {
  const seconds = new Map<string, number>();
  for (const run of runs) {
    entriesOf(run, 'node').forEach(({ t, protocol }, index, all) => {
      const ranS = overlap(run.secondsAt(t), run.secondsAt(all[index + 1]?.t ?? run.lastMs));
      seconds.set(protocol, (seconds.get(protocol) ?? 0) + ranS);
    });
  }
  const leastS = MIN_PROTOCOL_SHARE * sum([...seconds.values()]);
  return [...seconds].filter(([, ranS]) => ranS > leastS).map(([protocol]) => protocol);
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
