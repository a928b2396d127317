/** Reads the recordings for the second time, one node after another. */
import { getOrCreate, sortedEntries } from '../../../protocols/core/collections.ts';
import type { Names } from '../../model/names.ts';
import type { EntryOf } from '../../model/recording-format.ts';
import {
  type Drill,
  type NodeSample,
  type Outage,
  packSteps,
  type RouteChange,
  type Rows,
} from '../../model/report.ts';
import { type PlacedRun, placeRuns, type TimedRun } from './clocks.ts';
import { PingCount } from './delays.ts';
import { Frames } from './frames.ts';
import { PageFigures } from './page-figures.ts';
import { Phases } from './phases.ts';
import { hundredths, PairCounter } from './pings.ts';
import type { Progress } from './progress.ts';
import type { RecordedRun } from './run.ts';
import { type Scratch, TimeSorter } from './scratch.ts';

/** A chart has about this many steps at most, and the slider that many. */
const MAX_STEPS = 300;
const MAX_FRAMES = 1000;
const STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600];

export class Analysis {
  readonly names: Names;
  readonly phases: Phases;
  private readonly runs: readonly TimedRun[];
  private readonly startMs: number;
  private readonly durationS: number;
  private readonly stepS: number;
  /** Of all pairs, by step. */
  private readonly overall = new Map<number, PingCount>();
  private readonly frames: Frames;
  private readonly outages: TimeSorter<Outage>;
  private readonly routeChanges: TimeSorter<RouteChange>;
  private readonly samples: TimeSorter<NodeSample>;

  constructor(recorded: readonly RecordedRun[], scratch: Scratch) {
    const placed = placeRuns(recorded);
    const startMs = (this.startMs = Math.min(...placed.map(({ toCommon }) => toCommon(0))));
    this.runs = placed.map((one) => {
      const secondsAt = (ms: number): number => hundredths((one.toCommon(ms) - startMs) / 1000);
      return { ...one, secondsAt, startS: secondsAt(0), endS: secondsAt(one.run.lastMs) };
    });
    const durationS = (this.durationS = Math.max(...this.runs.map(({ endS }) => endS)));
    const namings = recorded.flatMap((run) => run.entriesOf('names'));
    this.names = Object.fromEntries(namings.flatMap(({ names }) => Object.entries(names)));
    this.stepS = stepFor(durationS / MAX_STEPS);
    this.phases = new Phases(this.runs, durationS);
    this.frames = new Frames(this.runs, durationS, stepFor(durationS / MAX_FRAMES), scratch);
    this.outages = new TimeSorter<Outage>(({ startS }) => startS, durationS, scratch);
    this.routeChanges = new TimeSorter<RouteChange>(({ atS }) => atS, durationS, scratch);
    this.samples = new TimeSorter<NodeSample>(({ atS }) => atS, durationS, scratch);
  }

  /** Gives every row to the readers, and returns what the page shows. */
  run(readers: readonly Partial<Rows>[], progress: Progress): Drill {
    const { runs, phases, names, startMs, durationS, stepS } = this;
    const page = new PageFigures(stepS);
    const all = [page, ...readers];
    progress.begin(
      'Counting',
      runs.reduce((sum, { run }) => sum + run.bytes, 0),
    );
    for (const node of new Set(runs.map(({ address }) => address))) {
      const pairs = new Map<string, PairCounter>();
      const own = runs.filter(({ address }) => address === node);
      for (const run of own.sort((a, b) => a.startS - b.startS)) this.read(run, pairs, progress);
      for (const pair of [...pairs.values()].map((counter) => counter.finish())) {
        for (const reader of all) reader.pair?.(pair);
      }
    }
    progress.begin('Writing', this.outages.size + this.routeChanges.size + this.samples.size);
    for (const row of this.outages.sorted(progress)) {
      phases.addOutage(row);
      for (const reader of all) reader.outage?.(row);
    }
    for (const row of this.routeChanges.sorted(progress)) {
      phases.addRouteChange(row.atS);
      for (const reader of all) reader.routeChange?.(row);
    }
    for (const row of this.samples.sorted(progress)) {
      phases.addSample(row);
      for (const reader of all) reader.sample?.(row);
    }

    const overall = sortedEntries(this.overall).map(([step, { tally }]) => ({
      atS: step * stepS,
      ...tally,
    }));
    return {
      startTime: new Date(startMs).toISOString(),
      durationS,
      stepS,
      names,
      runs: runs.map(({ run, address, startS, endS, toCommon, placedBy }) => ({
        file: run.file,
        node: address,
        startS,
        endS,
        clockAheadS: hundredths((Date.parse(run.start.time) - toCommon(0)) / 1000),
        placedBy,
      })),
      phases: phases.results,
      overall: packSteps(overall),
      ...page.figures,
      ...this.frames.finish(),
      problems: runs.flatMap(doubtAbout),
    };
  }

  private read(timed: TimedRun, pairs: Map<string, PairCounter>, progress: Progress): void {
    const { run, address: node, secondsAt } = timed;
    // The routes that a run begins with are no change.
    const firstLookMs = run.entriesOf('node')[0]?.t ?? 0;
    let before: EntryOf<'sample'> | undefined;
    for (const entry of run.readAgain(progress)) {
      const atS = secondsAt(entry.t);
      if (entry.type === 'pings') this.count(entry, timed, pairs);
      else if (entry.type === 'links') this.frames.add(timed, entry);
      else if (entry.type === 'route' && entry.t > firstLookMs) {
        const { destination, udp, tcp } = entry;
        this.routeChanges.add({
          atS,
          node,
          destination: destination.replace(/\/32$/, ''),
          udp,
          tcp,
        });
      } else if (entry.type === 'sample') {
        if (before && entry.t > before.t) this.samples.add({ atS, node, ...growth(before, entry) });
        before = entry;
      }
    }
  }

  private count(
    { t, afterMs, rttMs }: EntryOf<'pings'>,
    { address, secondsAt }: TimedRun,
    pairs: Map<string, PairCounter>,
  ): void {
    const { stepS, overall, phases, outages } = this;
    const rounds = afterMs.map((ms) => {
      const atS = secondsAt(t + ms);
      const step = getOrCreate(overall, Math.floor(atS / stepS), () => new PingCount());
      return { atS, step, phase: phases.at(atS)?.pings };
    });
    for (const [to, trips] of Object.entries(rttMs)) {
      const pair = getOrCreate(
        pairs,
        to,
        () => new PairCounter(address, to, stepS, (row) => outages.add(row)),
      );
      rounds.forEach(({ atS, step, phase }, round) => {
        const tripMs = trips[round];
        if (tripMs === undefined) return;
        pair.add(atS, tripMs);
        step.add(tripMs);
        phase?.add(tripMs);
      });
    }
  }
}

function growth(
  before: EntryOf<'sample'>,
  now: EntryOf<'sample'>,
): Omit<NodeSample, 'atS' | 'node'> {
  return {
    seconds: (now.t - before.t) / 1000,
    controlBytes: now.controlBytes - before.controlBytes,
    controlPackets: now.controlPackets - before.controlPackets,
    load: now.load,
  };
}

function stepFor(leastS: number): number {
  return STEPS_S.find((stepS) => stepS >= leastS) ?? Math.ceil(leastS / 3600) * 3600;
}

function doubtAbout({ run: { file, start }, placedBy }: PlacedRun): string[] {
  if (placedBy === 'reference' || placedBy === 'pings') return [];
  return [
    `${file}: no ping ties its run of ${start.time} to the first file, so it is placed by ${placedBy}`,
  ];
}
