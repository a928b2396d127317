import type { Drill, Outage, Pair } from '../../model/report.ts';
import { type PlacedRun, placeRuns } from './clocks.ts';
import { phasesOf, phaseStartsOf } from './phases.ts';
import { Count, hundredths, outagesOf, seriesOf, Steps } from './pings.ts';
import { entriesOf, type RecordedRun } from './read.ts';
import { framesOf, routeChangesOf, samplesOf, type TimedRun } from './timeline.ts';

/** A chart has about this many steps at most, and the slider that many. */
const MAX_STEPS = 300;
const MAX_FRAMES = 1000;
const STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600];

export function analyse(recorded: readonly RecordedRun[], problems: readonly string[]): Drill {
  const placed = placeRuns(recorded);
  const startMs = Math.min(...placed.map(({ toCommon }) => toCommon(0)));
  const runs = placed.map((run): TimedRun => {
    return { ...run, secondsAt: (ms) => hundredths((run.toCommon(ms) - startMs) / 1000) };
  });
  const durationS = Math.max(...runs.map((run) => run.secondsAt(run.lastMs)));
  const stepS = stepFor(durationS / MAX_STEPS);

  const starts = phaseStartsOf(runs);
  const overall = new Steps(stepS);
  const pairs: Pair[] = [];
  const outages: Outage[][] = [];
  for (const series of seriesOf(runs)) {
    const [all, steps] = [new Count(), new Steps(stepS)];
    for (const ping of series.pings) {
      const phase = starts.findLast(({ startS }) => startS <= ping.atS);
      for (const count of [all, steps, overall, phase?.pings]) count?.add(ping);
    }
    pairs.push({ from: series.from, to: series.to, ...all.tally, steps: steps.tallies });
    outages.push(outagesOf(series));
  }

  const findings = {
    durationS,
    outages: outages.flat().sort((a, b) => a.startS - b.startS),
    routeChanges: runs.flatMap(routeChangesOf).sort((a, b) => a.atS - b.atS),
    samples: runs.flatMap(samplesOf).sort((a, b) => a.atS - b.atS),
  };
  const namings = runs.flatMap((run) => entriesOf(run, 'names'));
  return {
    ...findings,
    startTime: new Date(startMs).toISOString(),
    stepS,
    names: Object.fromEntries(namings.flatMap(({ names }) => Object.entries(names))),
    runs: runs.map((run) => ({
      file: run.file,
      node: run.address,
      startS: run.secondsAt(0),
      endS: run.secondsAt(run.lastMs),
      clockAheadS: hundredths((Date.parse(run.start.time) - run.toCommon(0)) / 1000),
      placedBy: run.placedBy,
    })),
    phases: phasesOf(runs, starts, findings),
    pairs,
    overall: overall.tallies,
    frames: framesOf(runs, durationS, stepFor(durationS / MAX_FRAMES)),
    problems: [...problems, ...placed.flatMap(doubtAbout)],
  };
}

function stepFor(leastS: number): number {
  return STEPS_S.find((stepS) => stepS >= leastS) ?? Math.ceil(leastS / 3600) * 3600;
}

function doubtAbout({ file, start, placedBy }: PlacedRun): string[] {
  if (placedBy === 'reference' || placedBy === 'pings') return [];
  return [
    `${file}: no ping ties its run of ${start.time} to the first file, so it is placed by ${placedBy}`,
  ];
}
