/** What the runs say of routes, links and load, in the report's own time. */
import { pairKey } from '../../model/graph.ts';
import type { LinkTuple } from '../../model/recording-format.ts';
import type { Frame, NodeSample, RouteChange } from '../../model/report.ts';
import type { PlacedRun } from './clocks.ts';
import { entriesOf } from './read.ts';

export interface TimedRun extends PlacedRun {
  secondsAt(ms: number): number;
}

/** The routes that a run begins with are no change. */
export function routeChangesOf(run: TimedRun): RouteChange[] {
  const firstLookMs = entriesOf(run, 'node')[0]?.t ?? 0;
  return entriesOf(run, 'route')
    .filter(({ t }) => t > firstLookMs)
    .map(({ t, destination, udp, tcp }) => {
      return {
        atS: run.secondsAt(t),
        node: run.address,
        destination: destination.replace(/\/32$/, ''),
        udp,
        tcp,
      };
    });
}

export function samplesOf(run: TimedRun): NodeSample[] {
  return entriesOf(run, 'sample').flatMap(
    ({ t, controlBytes, controlPackets, load }, index, all) => {
      const before = all[index - 1];
      if (!before || t <= before.t) return [];
      return {
        atS: run.secondsAt(t),
        seconds: (t - before.t) / 1000,
        node: run.address,
        controlBytes: controlBytes - before.controlBytes,
        controlPackets: controlPackets - before.controlPackets,
        load,
      };
    },
  );
}

/** A node that is recording speaks for its own links. What they have heard gives the rest. */
export function framesOf(runs: readonly TimedRun[], durationS: number, stepS: number): Frame[] {
  const sources = runs.map((run) => ({
    run,
    lines: entriesOf(run, 'links').map((line) => ({ ...line, atS: run.secondsAt(line.t) })),
  }));
  const frames: Frame[] = [];
  for (let atS = 0; atS <= durationS; atS += stepS) {
    const live = sources.filter(
      ({ run }) => run.secondsAt(0) <= atS + stepS && atS <= run.secondsAt(run.lastMs),
    );
    const latest = (scope: 'own' | 'others'): (typeof sources)[number]['lines'] =>
      live.flatMap(({ lines }) => {
        const inScope = lines.filter((line) => line.scope === scope);
        return inScope.findLast((line) => line.atS <= atS) ?? inScope[0] ?? [];
      });
    const recording = new Set(live.map(({ run }) => run.address));
    const hearsay = latest('others')
      .sort((a, b) => a.atS - b.atS)
      .flatMap(({ links }) => links);
    const byPair = new Map<string, LinkTuple>();
    for (const link of [
      ...hearsay.filter(([source, target]) => !recording.has(source) && !recording.has(target)),
      ...latest('own').flatMap(({ links }) => links),
    ]) {
      byPair.set(pairKey(link[0], link[1]), link);
    }
    const links = [...byPair.values()];
    if (JSON.stringify(links) !== JSON.stringify(frames.at(-1)?.links)) frames.push({ atS, links });
  }
  return frames;
}
