import * as Plot from '@observablehq/plot';
import { getOrCreate } from '../../../protocols/core/collections.ts';
import type { Drill, Pair } from '../../model/report.ts';
import { byId, visible } from '../dom.ts';
import { clockOf } from './format.ts';

const HEIGHT_PX = 170;
const MAX_MARK_CHARS = 16;

interface Bar {
  readonly atS: number;
  readonly value: number | null;
}

export function drawPings(drill: Drill, steps: Pair['steps']): void {
  const loss = steps.map(({ atS, sent, lost }) => ({ atS, value: (100 * lost) / sent }));
  const delay = steps.map(({ atS, medianMs }) => ({ atS, value: medianMs }));
  draw(drill, 'loss', 'Loss, %', loss, drill.stepS);
  draw(drill, 'delay', 'Median round trip, ms', delay, drill.stepS);
}

export function drawControl(drill: Drill): void {
  // Samples come every five seconds.
  const stepS = Math.max(drill.stepS, 5);
  const total = (values: number[]): number => values.reduce((sum, value) => sum + value, 0);
  const centred = drill.samples.map((sample) => ({
    ...sample,
    atS: sample.atS - sample.seconds / 2,
  }));
  const rates = inSteps(centred, stepS, (samples) => {
    return (
      total(samples.map(({ controlBytes }) => controlBytes)) /
      total(samples.map(({ seconds }) => seconds))
    );
  });
  const changes = inSteps(drill.routeChanges, drill.stepS, ({ length }) => length);
  draw(drill, 'overhead', 'Bytes a second, for one node', rates, stepS);
  draw(drill, 'churn', `Changes in ${drill.stepS} s`, changes, drill.stepS);
}

function inSteps<T extends { atS: number }>(
  items: readonly T[],
  stepS: number,
  of: (some: T[]) => number,
): Bar[] {
  const steps = new Map<number, T[]>();
  for (const item of items) getOrCreate(steps, Math.floor(item.atS / stepS), () => []).push(item);
  return [...steps].map(([step, some]) => ({ atS: step * stepS, value: of(some) }));
}

function draw(
  { durationS, phases }: Drill,
  id: string,
  label: string,
  bars: Bar[],
  stepS: number,
): void {
  const target = byId(id, HTMLElement);
  const marks = phases.flatMap(({ mark, startS }, index) =>
    mark === null ? [] : { startS, row: index % 2, text: visible(mark.slice(0, MAX_MARK_CHARS)) },
  );
  const chart = Plot.plot({
    width: target.clientWidth,
    height: HEIGHT_PX,
    marginTop: 26,
    marginLeft: 52,
    style: { fontSize: '12px' },
    x: {
      domain: [0, durationS],
      clamp: true,
      label: null,
      tickFormat: (seconds: number) => clockOf(seconds),
    },
    y: {
      domain: [0, Math.max(1, ...bars.map(({ value }) => value ?? 0))],
      label,
      labelArrow: 'none',
      grid: true,
      nice: true,
    },
    marks: [
      Plot.rectY(bars, {
        x1: 'atS',
        x2: ({ atS }: Bar) => atS + stepS,
        y: 'value',
        fill: '#6f9fe0',
      }),
      Plot.ruleY([0]),
      Plot.ruleX(marks, { x: 'startS', strokeDasharray: '4 3' }),
      ...[0, 1].map((row) =>
        Plot.text(
          marks.filter((mark) => mark.row === row),
          {
            x: 'startS',
            text: 'text',
            frameAnchor: 'top-left',
            dx: 4,
            dy: 14 * row,
            fill: '#111',
            stroke: '#fff',
          },
        ),
      ),
    ],
  });
  target.replaceChildren(chart);
}
