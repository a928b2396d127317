/** Puts all runs on one clock. Few nodes have a clock battery, and none has a time server. */
import { getOrCreate } from '../../../protocols/core/collections.ts';
import { quantile } from '../../model/quantile.ts';
import type { RecordedRun } from './run.ts';

/** Two quartz clocks differ by less, and that shows only over some time. */
const MAX_DRIFT = 5e-4;
const MIN_DRIFT_SPAN_MS = 600_000;
/** A ping is never early, so the quick ones say the most. */
const QUICK_SHARE = 0.2;

/** A wall clock that puts a run further than this from all the others is taken to be wrong. */
const MAX_GAP_MS = 3_600_000;

/** From one clock's milliseconds to another's. */
type Conversion = (ms: number) => number;

export interface PlacedRun {
  readonly run: RecordedRun;
  readonly address: string;
  /** To milliseconds from 1970, as the first run's node counts them. */
  readonly toCommon: Conversion;
  readonly placedBy: 'reference' | 'pings' | "its node's clock" | 'its own clock' | 'a guess';
}

export interface TimedRun extends PlacedRun {
  /** To the report's own time. */
  readonly secondsAt: (ms: number) => number;
  readonly startS: number;
  readonly endS: number;
}

/** The first run gives the time. */
export function placeRuns(runs: readonly RecordedRun[]): PlacedRun[] {
  const pairs = pairUp(runs);
  const placed = new Map<RecordedRun, PlacedRun>();
  const wallMs = (run: RecordedRun): number => Date.parse(run.start.time);

  const place = (run: RecordedRun, toCommon: Conversion, placedBy: PlacedRun['placedBy']): void => {
    const queue = [{ run, toCommon, placedBy }];
    for (const next of queue) {
      if (placed.has(next.run)) continue;
      placed.set(next.run, { ...next, address: addressOf(next.run) });
      for (const [other, toThis] of pairs.get(next.run) ?? []) {
        queue.push({ run: other, toCommon: (ms) => next.toCommon(toThis(ms)), placedBy: 'pings' });
      }
    }
  };

  for (let left = runs; left.length > 0; left = left.filter((run) => !placed.has(run))) {
    const siblingOf = (run: RecordedRun): PlacedRun | undefined =>
      [...placed.values()].find(({ address }) => address === addressOf(run));
    const run = left.find(siblingOf) ?? left[0];
    if (!run) break;
    const sibling = siblingOf(run);
    const errorMs = sibling ? wallMs(sibling.run) - sibling.toCommon(0) : 0;
    const by = sibling ? "its node's clock" : placed.size > 0 ? 'its own clock' : 'reference';
    const startMs = wallMs(run) - errorMs;
    const guessMs = correct(startMs, run, runs, placed);
    place(run, (ms) => (guessMs ?? startMs) + ms, guessMs === undefined ? by : 'a guess');
  }
  return runs.flatMap((run) => placed.get(run) ?? []);
}

/** A better start for a run, if the one that a wall clock gives cannot be right. */
function correct(
  startMs: number,
  run: RecordedRun,
  runs: readonly RecordedRun[],
  placed: ReadonlyMap<RecordedRun, PlacedRun>,
): number | undefined {
  const endOf = (other: PlacedRun): number => other.toCommon(other.run.lastMs);
  const earlier = runs.slice(0, runs.indexOf(run)).findLast(({ file }) => file === run.file);
  const before = earlier && placed.get(earlier);
  const all = [...placed.values()];
  const isNear = (other: PlacedRun): boolean =>
    startMs < endOf(other) + MAX_GAP_MS && other.toCommon(0) < startMs + run.lastMs + MAX_GAP_MS;
  if (all.length === 0 || (all.some(isNear) && !(before && startMs < endOf(before))))
    return undefined;
  return before ? endOf(before) : Math.max(...all.map(endOf));
}

/** A run that never had an address is known by its file. */
function addressOf(run: RecordedRun): string {
  return run.entriesOf('node')[0]?.address ?? run.file;
}

/** For each run, the others that it has pinged or been pinged by, and how to read their clocks. */
function pairUp(runs: readonly RecordedRun[]): Map<RecordedRun, [RecordedRun, Conversion][]> {
  const pairs = new Map<RecordedRun, [RecordedRun, Conversion][]>();
  for (const receiver of runs) {
    for (const sender of runs) {
      const heard = receiver.stamps.get(sender.start.run)?.all;
      if (!heard) continue;
      const { rate, offsetMs } = fit(heard);
      getOrCreate(pairs, receiver, () => []).push([sender, (ms) => ms * rate + offsetMs]);
      getOrCreate(pairs, sender, () => []).push([receiver, (ms) => (ms - offsetMs) / rate]);
    }
  }
  return pairs;
}

function fit(stamps: readonly { t: number; theirs: number }[]): { rate: number; offsetMs: number } {
  const offsetOf = (some: typeof stamps, rate: number): number =>
    quantile(
      some.map(({ t, theirs }) => t - theirs * rate),
      QUICK_SHARE,
    );
  const middleOf = (some: typeof stamps): number =>
    quantile(
      some.map(({ theirs }) => theirs),
      0.5,
    );
  const [early, late] = [stamps.slice(0, stamps.length / 2), stamps.slice(stamps.length / 2)];
  const spanMs = middleOf(late) - middleOf(early);
  const drift = spanMs >= MIN_DRIFT_SPAN_MS ? (offsetOf(late, 1) - offsetOf(early, 1)) / spanMs : 0;
  const rate = 1 + Math.max(-MAX_DRIFT, Math.min(MAX_DRIFT, drift));
  return { rate, offsetMs: offsetOf(stamps, rate) };
}
