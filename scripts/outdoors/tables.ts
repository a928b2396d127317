import { type Estimate, estimate, estimateRatio } from '../../daemon/model/estimate.ts';
import { formatCsv } from '../../daemon/manetctl/csv.ts';
import { formatTable, paragraphs } from '../../daemon/manetctl/table.ts';
import { round } from '../statistics.ts';
import type { ContenderName } from './contenders.ts';
import { FIGURES } from './figures.ts';
import type { Outcome, Trial } from './trial.ts';

export interface Result extends Trial {
  readonly outcome: Outcome;
  readonly directory: string;
}

type Pairs = readonly (readonly [number, number])[];

const difference = (pairs: Pairs): Estimate => estimate(pairs.map(([a, b]) => a - b));

const COLUMNS = [
  { title: 'IDLE AIR %', of: FIGURES.idleAirPercent, by: 'RATIO', compare: estimateRatio },
  { title: 'CALLS ANSWERED %', of: FIGURES.answeredPercent, by: 'DIFFERENCE', compare: difference },
  { title: 'TCP MBIT/S', of: FIGURES.tcpMbps, by: 'RATIO', compare: estimateRatio },
];

export function formatTables(results: readonly Result[]): string {
  return paragraphs(
    ...[false, true].flatMap((isWalking) => {
      const own = results.filter(({ field }) => field.isWalking === isWalking);
      return own.length > 0
        ? [meansTable(isWalking ? 'WALKING' : 'STANDING', own), comparisonTable(own)]
        : [];
    }),
  );
}

function meansTable(title: string, results: readonly Result[]): string {
  const rows = namesIn(results).map((name) => {
    const outcomes = resultsOf(name, results).map(({ outcome }) => outcome);
    return [name, outcomes.length, ...COLUMNS.map(({ of }) => show(estimate(outcomes.map(of))))];
  });
  return formatTable([[title, 'FIELDS', ...COLUMNS.map((column) => column.title)], ...rows]);
}

/** Fields differ far more than contenders do, so each is compared on the same fields only. */
function comparisonTable(results: readonly Result[]): string | false {
  const names = namesIn(results);
  const rows = names
    .filter((name) => name !== 'manetd' && names.includes('manetd'))
    .map((name) => {
      const [first, second] =
        name === 'deaf' || name === 'clients'
          ? [name, 'manetd' as const]
          : ['manetd' as const, name];
      const pairs = resultsOf(first, results).flatMap((a) =>
        resultsOf(second, results)
          .filter((b) => b.field.seed === a.field.seed)
          .map((b) => [a.outcome, b.outcome] as const),
      );
      const cells = COLUMNS.map(({ of, compare }) =>
        show(compare(pairs.map(([a, b]) => [of(a), of(b)]))),
      );
      return [`${first} to ${second}`, pairs.length, ...cells];
    });
  const titles = COLUMNS.map(({ title, by }) => `${title.replace(/ \S+$/, '')}, ${by}`);
  return rows.length > 0 && formatTable([['PAIRED', 'FIELDS', ...titles], ...rows]);
}

export function formatRows(results: readonly Result[]): string {
  const rows = results.map(({ field, contender, outcome, directory }) => [
    field.nodes,
    field.isWalking ? 'walking' : 'standing',
    field.seed,
    contender.name,
    ...Object.values(FIGURES).map((of) => round(of(outcome), 3)),
    outcome.calls.map(({ pair, answeredPercent }) => showPair(pair, answeredPercent)).join(' '),
    outcome.transfers.map(({ pair, mbps }) => showPair(pair, mbps)).join(' '),
    directory,
  ]);
  const header = ['nodes', 'movement', 'seed', 'contender', ...Object.keys(FIGURES)];
  return formatCsv([[...header, 'calls', 'transfers', 'directory'], ...rows]);
}

function namesIn(results: readonly Result[]): ContenderName[] {
  return [...new Set(results.map(({ contender }) => contender.name))];
}

function resultsOf(name: ContenderName, results: readonly Result[]): Result[] {
  return results.filter(({ contender }) => contender.name === name);
}

function showPair(pair: readonly string[], value: number): string {
  return `${pair.join('>')}:${round(value, 2)}`;
}

function show({ mean, margin }: Estimate): string | null {
  if (!Number.isFinite(mean)) return null;
  return mean.toFixed(2) + (Number.isFinite(margin) ? ` ± ${margin.toFixed(2)}` : '');
}
