/** The mesh's links over time, for the page's slider. */
import { getOrCreate } from '../../../protocols/core/collections.ts';
import { pairKey } from '../../model/graph.ts';
import type { EntryOf, LinkTuple } from '../../model/recording-format.ts';
import type { Frame } from '../../model/report.ts';
import type { TimedRun } from './clocks.ts';
import { type Scratch, TimeSorter } from './scratch.ts';

/** Of all frames together. Beyond that, every second frame goes, so that a phone can open the page. */
const MAX_LINKS = 100_000;

type Scope = EntryOf<'links'>['scope'];

interface Sighting {
  /** The first frame that it counts for. */
  readonly frameS: number;
  readonly atS: number;
  readonly run: number;
  readonly scope: Scope;
  readonly links: LinkTuple[];
}

/** A node that is recording speaks for its own links. What they have heard gives the rest. */
export class Frames {
  /** Frames name nodes by their places here. */
  private readonly nodes = new Map<string, number>();
  private readonly sorter: TimeSorter<Sighting>;
  /** The latest of the run that is being read. Only the last before each frame counts. */
  private held: Partial<Record<Scope, Sighting>> = {};

  constructor(
    private readonly runs: readonly TimedRun[],
    private readonly durationS: number,
    private readonly stepS: number,
    scratch: Scratch,
  ) {
    this.sorter = new TimeSorter<Sighting>(({ frameS }) => frameS, durationS, scratch);
  }

  /** A run's first line also stands for the time before it. */
  add(timed: TimedRun, { t, scope, links }: EntryOf<'links'>): void {
    const [run, atS] = [this.runs.indexOf(timed), timed.secondsAt(t)];
    const before = this.held[scope];
    const frameS = before?.run === run ? Math.ceil(atS / this.stepS) * this.stepS : 0;
    if (before && (before.run !== run || before.frameS !== frameS)) this.sorter.add(before);
    this.held[scope] = { frameS, atS, run, scope, links };
  }

  finish(): { nodes: string[]; frames: Frame[] } {
    for (const sighting of Object.values(this.held)) this.sorter.add(sighting);
    const sightings = this.sorter.sorted();
    const latest: Record<Scope, Sighting[]> = { own: [], others: [] };
    let frames: Frame[] = [];
    let next = sightings.next();
    for (let atS = 0, { stepS } = this; atS <= this.durationS; atS += stepS) {
      for (; !next.done && next.value.frameS <= atS; next = sightings.next()) {
        latest[next.value.scope][next.value.run] = next.value;
      }
      const links = this.linksAt(atS, latest);
      if (JSON.stringify(links) !== JSON.stringify(frames.at(-1)?.links))
        frames.push({ atS, links });
      if (frames.reduce((sum, frame) => sum + frame.links.length, 0) <= MAX_LINKS) continue;
      frames = frames.filter((_, index) => index % 2 === 0);
      stepS *= 2;
    }
    return { nodes: [...this.nodes.keys()], frames };
  }

  private linksAt(atS: number, latest: Record<Scope, Sighting[]>): Frame['links'] {
    const isLive = ({ startS, endS }: TimedRun): boolean =>
      startS <= atS + this.stepS && atS <= endS;
    const recording = new Set(this.runs.filter(isLive).map(({ address }) => address));
    const live = (scope: Scope): Sighting[] =>
      this.runs.flatMap((run, index) => (isLive(run) ? (latest[scope][index] ?? []) : []));
    const hearsay = live('others')
      .sort((a, b) => a.atS - b.atS)
      .map(({ links }) =>
        links.filter(([one, other]) => !recording.has(one) && !recording.has(other)),
      );
    const byPair = new Map<string, LinkTuple>();
    for (const links of [...hearsay, ...live('own').map((own) => own.links)]) {
      for (const link of links) byPair.set(pairKey(link[0], link[1]), link);
    }
    const placeOf = (node: string): number => getOrCreate(this.nodes, node, () => this.nodes.size);
    return [...byPair.values()].map(([source, target, cost, oneWay]) => [
      placeOf(source),
      placeOf(target),
      cost,
      Number(oneWay),
    ]);
  }
}
