import * as Plot from '@observablehq/plot';
import { type Chart, type Drill, type PackedSteps, unpackSteps } from '../../model/report.ts';
import { byId, visible } from '../dom.ts';
import { clockOf } from './format.ts';

const HEIGHT_PX = 170;
const MAX_MARK_CHARS = 16;

interface Bar {
  readonly atS: number;
  readonly value: number | null;
}

export function drawPings(drill: Drill, packed: PackedSteps): void {
  const steps = unpackSteps(packed);
  const loss = steps.map(({ atS, sent, lost }) => ({ atS, value: (100 * lost) / sent }));
  const delay = steps.map(({ atS, medianMs }) => ({ atS, value: medianMs }));
  draw(drill, 'loss', 'Loss, %', loss, drill.stepS);
  draw(drill, 'delay', 'Median round trip, ms', delay, drill.stepS);
}

export function drawControl(drill: Drill): void {
  const drawChart = (id: string, label: string, { stepS, bars }: Chart): void =>
    draw(
      drill,
      id,
      label,
      bars.map(([step, value]) => ({ atS: step * stepS, value })),
      stepS,
    );
  drawChart('overhead', 'Bytes a second, for one node', drill.control);
  drawChart('churn', `Changes in ${drill.churn.stepS} s`, drill.churn);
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
