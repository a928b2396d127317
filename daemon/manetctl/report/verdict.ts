/** Which phase of a drill did best, by how much, and whether that is more than noise. */
import { getOrCreate } from '../../../protocols/core/collections.ts';
import { count } from '../../base/plural.ts';
import { estimate } from '../../model/estimate.ts';
import type { FlowResults, FlowRow, PhaseScore } from '../../model/report.ts';

/** Phases that carry the same to within this share are told apart by their delay. */
const TIE = 0.01;

export interface Measured {
  readonly row: FlowRow;
  /** Both ends have recorded it. */
  readonly isWhole: boolean;
  /** The same for the same flow in another phase or round. */
  readonly identity: string;
  /** What its rate counts for in its phase's: less if it takes a turn, and twice for a call. */
  readonly share: number;
}

interface Contender {
  readonly score: PhaseScore;
  /** By round. */
  readonly rounds: ReadonlyMap<number, { mbps: number; delayMs: number | null }>;
  readonly identities: string;
}

export function meanOf(values: readonly (number | null)[]): number | null {
  const known = values.filter((value) => value !== null);
  return known.length > 0 ? known.reduce((sum, value) => sum + value, 0) / known.length : null;
}

/** A flow that lacks an end in one phase is left out of all, or the death of a node would decide. */
export function judge(all: readonly Measured[]): Omit<FlowResults, 'rows'> {
  const stepOf = ({ row }: Measured): string => `${row.round} ${row.phase}`;
  const ran = new Set(all.filter(({ isWhole }) => isWhole).map(stepOf));
  const begun = all.filter((one) => ran.has(stepOf(one)));
  const broken = new Set(begun.filter(({ isWhole }) => !isWhole).map(({ identity }) => identity));
  const byPhase = groupBy(
    begun.filter(({ identity }) => !broken.has(identity)),
    ({ row }) => row.phase,
  );
  const contenders = [...byPhase].map(([phase, flows]) => contenderOf(phase, flows));
  const most = Math.max(...contenders.map(({ score }) => score.mbps));
  const isTied = ({ score }: Contender): boolean => score.mbps >= (1 - TIE) * most;
  const delayOf = ({ score }: Contender): number => score.delayMs ?? Number.MAX_VALUE;
  contenders.sort((a, b) =>
    isTied(a) && isTied(b) ? delayOf(a) - delayOf(b) : b.score.mbps - a.score.mbps,
  );

  const [best, second] = contenders;
  const verdict =
    best && second && most > 0 ? compare(best, second, isTied(second)) : describe(best, all.length);
  if (second && contenders.some(({ identities }) => identities !== best?.identities))
    verdict.push('The phases had different flows, so this is no fair contest.');
  if (broken.size > 0)
    verdict.push(
      `That leaves out ${count(broken.size, 'flow')} with an end that has not recorded it throughout.`,
    );
  return { verdict, scores: contenders.map(({ score }) => score) };
}

function contenderOf(phase: string, flows: readonly Measured[]): Contender {
  const meanBy = (some: readonly Measured[], figure: 'delayMs' | 'lossPercent'): number | null =>
    meanOf(some.map(({ row }) => row[figure]));
  const rounds = new Map(
    [...groupBy(flows, ({ row }) => row.round)].map(([round, own]) => {
      const mbps = own.reduce((sum, { row, share }) => sum + (row.mbps ?? 0) * share, 0);
      return [round, { mbps, delayMs: meanBy(own, 'delayMs') }];
    }),
  );
  const { mean, margin } = estimate([...rounds.values()].map(({ mbps }) => mbps));
  const score = {
    phase,
    rounds: rounds.size,
    mbps: mean,
    marginMbps: Number.isNaN(margin) ? null : margin,
    lossPercent: meanBy(flows, 'lossPercent'),
    delayMs: meanBy(flows, 'delayMs'),
  };
  return {
    score,
    rounds,
    identities: [...new Set(flows.map(({ identity }) => identity))].sort().join(),
  };
}

function describe(only: Contender | undefined, flows: number): string[] {
  if (!only)
    return [flows > 0 ? 'No flow was recorded at both its ends.' : 'The plan has no flows.'];
  const { phase, mbps } = only.score;
  return [
    mbps > 0 ? `The phase "${phase}" carried ${figure(mbps)} Mbit/s.` : 'No flow got through.',
  ];
}

/** The rounds are paired, since each ran its phases under much the same conditions. */
function compare(best: Contender, second: Contender, isTie: boolean): string[] {
  const [measure, unit] = isTie ? (['delayMs', 'ms'] as const) : (['mbps', 'Mbit/s'] as const);
  const [ours, theirs] = [best.score[measure] ?? 0, second.score[measure] ?? 0];
  const [winner, loser] = [`"${best.score.phase}"`, `"${second.score.phase}"`];
  const percent = Math.round((100 * Math.abs(ours - theirs)) / theirs);
  const gain = theirs > 0 ? `${percent}% more than the ${figure(theirs)}` : 'against nothing';
  const lead = isTie
    ? `${winner} did best: it carried as much as ${loser}, ${figure(best.score.mbps)} Mbit/s, ` +
      `with a delay of ${figure(ours)} ms against ${figure(theirs)}.`
    : `${winner} did best: it carried ${figure(ours)} Mbit/s, ${gain} of ${loser}.`;

  const { mean, margin, samples } = estimate(
    [...best.rounds].map(
      ([round, own]) => (own[measure] ?? NaN) - (second.rounds.get(round)?.[measure] ?? NaN),
    ),
  );
  if (samples < 2)
    return [lead, 'One round cannot tell that from noise: set "repeat = 3" under [drill].'];
  const finding = Math.abs(mean) > margin ? 'That is more than noise' : 'That may be noise';
  const interval = `${figure(Math.abs(mean))} ± ${figure(margin)} ${unit}`;
  return [
    lead,
    `${finding}: over ${samples} rounds the difference is ${interval}, with 95% confidence.`,
  ];
}

function figure(value: number): string {
  return String(Number(value.toPrecision(3)));
}

function groupBy<K>(flows: readonly Measured[], keyOf: (flow: Measured) => K): Map<K, Measured[]> {
  const groups = new Map<K, Measured[]>();
  for (const flow of flows) getOrCreate(groups, keyOf(flow), () => []).push(flow);
  return groups;
}
