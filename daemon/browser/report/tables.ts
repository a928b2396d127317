import { replaceAddresses } from '../../model/names.ts';
import type { Drill, Excerpt, Phase } from '../../model/report.ts';
import { type Content, element, fill, inOrder, table } from '../dom.ts';
import { clockOf, percentOf } from './format.ts';

const PHASE_ROWS: [heading: string, cell: (phase: Phase) => Content][] = [
  ['Time', ({ startS, endS }) => `${clockOf(startS)}–${clockOf(endS)}`],
  ['Protocol', ({ protocols }) => protocols.join(', ')],
  ['Pings', ({ sent }) => sent],
  ['Loss', ({ sent, lost }) => percentOf(lost, sent)],
  ['Median round trip, ms', ({ medianMs }) => medianMs],
  ['95th percentile, ms', ({ p95Ms }) => p95Ms],
  ['Outages', ({ outages }) => outages],
  ['Their sum, s', ({ outageS }) => outageS.toFixed(1)],
  ['Route changes', ({ routeChanges }) => routeChanges],
  ['Control, B/s a node', ({ controlBytesPerS }) => controlBytesPerS],
];

export function showTables(drill: Drill, nameOf: (address: string) => string): void {
  const { phases, outages, routeChanges, runs, problems } = drill;
  const via = (hops: string | null): string =>
    hops === null ? 'gone' : replaceAddresses(hops, nameOf);
  const unmarked = phases.length > 1 ? 'Before the first mark' : 'The whole drill';

  fill('problems', ...problems.map((problem) => element('p', 'alarm', problem)));
  fill(
    'phases',
    table(
      ['', ...phases.map(({ mark }) => mark ?? unmarked)],
      PHASE_ROWS.map(([heading, cell]) => [element('th', '', heading), ...phases.map(cell)]),
    ),
  );
  fill('matrix', matrixOf(drill, nameOf));
  fillLong('outages', ['From', 'To', 'Start', 'End', 'Seconds'], outages, (outage) => [
    ...[nameOf(outage.from), nameOf(outage.to), clockOf(outage.startS, 1), clockOf(outage.endS, 1)],
    `${outage.isCutOff ? 'at least ' : ''}${(outage.endS - outage.startS).toFixed(1)}`,
  ]);
  fillLong('routes', ['Time', 'Node', 'To', 'UDP via', 'TCP via'], routeChanges, (change) => [
    ...[clockOf(change.atS), nameOf(change.node), nameOf(change.destination)],
    ...[via(change.udp), via(change.tcp)],
  ]);
  fillLong(
    'runs',
    ['Node', 'Recorded', 'Its clock was ahead by', 'Placed by', 'File'],
    { first: runs, total: runs.length },
    (run) => [
      ...[nameOf(run.node), `${clockOf(run.startS)}–${clockOf(run.endS)}`],
      ...[clockOf(run.clockAheadS, 1), run.placedBy, run.file],
    ],
  );
}

function fillLong<T>(
  id: string,
  headings: string[],
  { first, total }: Excerpt<T>,
  row: (item: T) => Content[],
): void {
  const more = total - first.length;
  const note = more > 0 ? [element('p', 'quiet', `The CSV file has ${more} more.`)] : [];
  fill(id, table(headings, first.map(row), 'None.'), ...note);
}

function matrixOf({ pairs }: Drill, nameOf: (address: string) => string): HTMLElement {
  const ends = (end: 'from' | 'to'): string[] =>
    [...new Set(pairs.map((pair) => pair[end]))].sort((a, b) => inOrder(nameOf(a), nameOf(b)));
  const byEnds = new Map(pairs.map((pair) => [`${pair.from} ${pair.to}`, pair]));
  const cell = (from: string, to: string): HTMLElement => {
    const { sent = 0, lost = 0 } = byEnds.get(`${from} ${to}`) ?? {};
    const shade = lost > sent / 2 ? 'much' : lost > sent / 20 ? 'some' : '';
    return element('td', shade, percentOf(sent - lost, sent));
  };
  const columns = ends('to');
  return table(
    ['', ...columns.map(nameOf)],
    ends('from').map((from) => [
      element('th', '', nameOf(from)),
      ...columns.map((to) => cell(from, to)),
    ]),
    'No node was pinged.',
  );
}
