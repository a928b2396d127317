/** The flows of a drill with a plan, from the figures that their two ends have recorded. */
import { getOrCreate } from '../../../protocols/core/collections.ts';
import { type Flow, type Order, type Step, stepsOf } from '../../model/drill.ts';
import { type Names, withNames } from '../../model/names.ts';
import type { FlowFigures } from '../../model/recording-format.ts';
import type { FlowResults, FlowRow } from '../../model/report.ts';
import { CsvFile, needsByteOrderMark } from '../csv.ts';
import type { RecordedRun } from './run.ts';
import { judge, meanOf, type Measured } from './verdict.ts';

export const FLOWS_ENDING = '-flows.csv';
const HEADINGS =
  'phase round protocol kind from from_name to to_name offered_mbit_s mbit_s loss_percent delay_ms jitter_ms note';

export interface PlannedDrill {
  readonly results: FlowResults;
  readonly names: Names;
  readonly problems: string[];
}

/** Undefined if no recording is of such a drill. `absences` says, by address, what the collecting has found out. */
export function plannedDrillIn(
  runs: readonly RecordedRun[],
  absences: ReadonlyMap<string, string>,
): PlannedDrill | undefined {
  const orders = runs.flatMap((run) => run.entriesOf('drill').map(({ order }) => order));
  const [order] = orders;
  if (!order) return undefined;
  const own = runs.filter((run) => run.entriesOf('drill')[0]?.order.id === order.id);
  const figures = new Map<string, FlowFigures[]>();
  for (const entry of own.flatMap((run) => run.entriesOf('flow'))) {
    getOrCreate(figures, `${entry.step} ${entry.flow}`, () => []).push(entry);
  }
  const measured = stepsOf(order).flatMap((step) =>
    step.phase.flows.map((flow, place) =>
      measure(order, step, flow, figures.get(`${step.index} ${place}`) ?? []),
    ),
  );
  const names = Object.fromEntries(
    order.nodes.flatMap(({ address, name }) => (name ? [[address, name]] : [])),
  );
  const problems = troublesOf(order, own, absences).map((problem) => withNames(problem, names));
  if (orders.some(({ id }) => id !== order.id))
    problems.push(
      'the recordings are of several drills, and only the flows of the first are shown',
    );
  return { results: { ...judge(measured), rows: measured.map(({ row }) => row) }, names, problems };
}

export function writeFlows(file: string, { results, names }: PlannedDrill): void {
  const rows = results.rows.map((row) => [
    ...[
      row.phase,
      row.round,
      row.protocol,
      row.kind,
      row.from,
      names[row.from],
      row.to,
      names[row.to],
    ],
    ...[row.offeredMbps, row.mbps, row.lossPercent, row.delayMs, row.jitterMs, row.note],
  ]);
  const csv = new CsvFile(file, HEADINGS.split(' '), needsByteOrderMark(rows.flat()));
  for (const row of rows) csv.add(row);
  csv.close();
}

function measure(order: Order, step: Step, flow: Flow, figures: readonly FlowFigures[]): Measured {
  const { kind, kbps, durationS } = flow;
  const directions = (kind === 'voice' ? [false, true] : [false]).map((isReverse) => {
    const at = (end: FlowFigures['end']): FlowFigures | undefined =>
      figures.find((one) => one.isReverse === isReverse && one.end === end);
    return { sender: at('sender'), receiver: at('receiver') };
  });
  const isWhole = directions.every(({ sender, receiver }) => sender && receiver);
  const meanBy = (
    pick: (ends: Ends) => number | null | undefined,
    decimals: number,
  ): number | null => {
    const mean = meanOf(directions.map((ends) => pick(ends) ?? null));
    return mean === null ? null : Number(mean.toFixed(decimals));
  };
  // TCP's receiver sees a clean stream, so its sender's kernel tells of the path.
  const witness = (ends: Ends): FlowFigures | undefined =>
    ends[kind === 'tcp' ? 'sender' : 'receiver'];
  const row: FlowRow = {
    phase: step.phase.name,
    round: step.round,
    protocol: step.phase.settings['mesh.protocol']?.toLowerCase() ?? null,
    kind,
    from: order.nodes[flow.from]?.address ?? '',
    to: order.nodes[flow.to]?.address ?? '',
    offeredMbps: kbps === null ? null : kbps / 1000,
    mbps: meanBy(({ receiver }) => receiver && (8 * receiver.bytes) / 1e6 / durationS, 4),
    lossPercent: meanBy((ends) => lossPercentOf(kind, ends), 2),
    delayMs: meanBy((ends) => witness(ends)?.delayMs, 2),
    jitterMs: meanBy((ends) => witness(ends)?.jitterMs, 2),
    note: isWhole ? null : figures.length > 0 ? 'only one end has recorded it' : 'not recorded',
  };
  const share = (directions.length * durationS) / step.phase.durationS;
  return { row, isWhole, identity: JSON.stringify(flow), share };
}

interface Ends {
  readonly sender: FlowFigures | undefined;
  readonly receiver: FlowFigures | undefined;
}

function lossPercentOf(kind: Flow['kind'], { sender, receiver }: Ends): number | null {
  const percent = (lost: number, all: number): number | null =>
    all > 0 ? (100 * Math.max(0, lost)) / all : null;
  if (kind === 'tcp') return sender ? percent(sender.lost, sender.packets) : null;
  if (!receiver) return null;
  const sent = sender?.packets ?? receiver.packets + receiver.lost;
  return percent(sent - receiver.packets, sent);
}

function troublesOf(
  order: Order,
  runs: readonly RecordedRun[],
  absences: ReadonlyMap<string, string>,
): string[] {
  const byTrouble = new Map<string, string[]>();
  for (const { address } of order.nodes) {
    const run = runs.find((one) => one.entriesOf('node')[0]?.address === address);
    const [end] = run?.entriesOf('drill-end') ?? [];
    const cause = absences.get(address) ?? end?.problem;
    const state = !run ? 'no recording' : end ? 'not the whole drill' : 'the recording breaks off';
    const guess = run && !end ? 'it may have died, or filled its disk' : undefined;
    if (!end || cause)
      getOrCreate(byTrouble, [state, cause ?? guess].filter(Boolean).join(': '), () => []).push(
        address,
      );
  }
  return [...byTrouble].map(([trouble, addresses]) => `${addresses.join(', ')}: ${trouble}`);
}
