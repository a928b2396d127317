/** From the outcomes of a scenario's trials to its tables. */
import { type Estimate, estimate, estimateRatio } from '../../daemon/model/estimate.ts';
import { formatCsv } from '../../daemon/manetctl/csv.ts';
import { formatTable } from '../../daemon/manetctl/table.ts';
import { measure, type MetricName, METRICS, type Outcome } from './metrics.ts';
import type { Scenario } from './scenario.ts';
import type { Trial } from './worker.ts';

export interface Run extends Trial {
  /** The sweep's. */
  readonly value: number;
  readonly outcome: Outcome;
}

/** A contender, or the ratio of two, at one value of the sweep. */
export interface Finding {
  readonly value: number;
  readonly name: string;
  readonly isRatio: boolean;
  /** One for each of the scenario's metrics. */
  readonly estimates: readonly Estimate[];
}

/** Every contender's runs must be in the same order of seeds. */
export function summarise(scenario: Scenario, runs: readonly Run[]): Finding[] {
  const { sweep, contenders, ratios, metrics } = scenario;
  return sweep.values.flatMap((value) => {
    const series = (name: string, metric: MetricName): number[] =>
      runs
        .filter((run) => run.value === value && run.contender.name === name)
        .map(({ world, outcome }) => measure(metric, world.flows, outcome));
    const finding = (name: string, isRatio: boolean, of: (m: MetricName) => Estimate): Finding => {
      return { value, name, isRatio, estimates: metrics.map(of) };
    };
    return [
      ...contenders.map(({ name }) =>
        finding(name, false, (metric) => estimate(series(name, metric))),
      ),
      ...ratios.map(([above, below]) =>
        finding(`${above} ÷ ${below}`, true, (metric) => {
          const others = series(below, metric);
          return estimateRatio(series(above, metric).map((one, at) => [one, others[at] ?? NaN]));
        }),
      ),
    ].filter(({ estimates }) => estimates.some(({ samples }) => samples > 0));
  });
}

export function findingsTable({ sweep, metrics }: Scenario, findings: readonly Finding[]): string {
  return formatTable([
    [sweep.label, '', ...metrics.map((metric) => METRICS[metric].label)],
    ...findings.map(({ value, name, estimates }) => [
      value,
      name,
      ...estimates.map(formatEstimate),
    ]),
  ]);
}

export function findingsCsv({ sweep, metrics }: Scenario, findings: readonly Finding[]): string {
  return formatCsv([
    [sweep.label, 'contender', 'metric', 'mean', 'margin95', 'seeds'],
    ...findings.flatMap(({ value, name, estimates }) =>
      estimates.map(({ mean, margin, samples }, index) => {
        return [value, name, metrics[index], trim(mean), trim(margin), samples];
      }),
    ),
  ]);
}

export function runsCsv({ sweep, metrics }: Scenario, runs: readonly Run[]): string {
  return formatCsv([
    [sweep.label, 'contender', 'seed', ...metrics],
    ...runs.map(({ value, contender, world, outcome }) => [
      ...[value, contender.name, world.seed],
      ...metrics.map((metric) => trim(measure(metric, world.flows, outcome))),
    ]),
  ]);
}

/** Three figures of the mean, and as many decimals of the margin. */
export function formatEstimate({ mean, margin }: Estimate): string {
  if (!Number.isFinite(mean)) return '-';
  const decimals = mean >= 100 ? 0 : mean >= 10 ? 1 : 2;
  return mean.toFixed(decimals) + (Number.isFinite(margin) ? ` ± ${margin.toFixed(decimals)}` : '');
}

function trim(value: number): number {
  return Number(value.toPrecision(6));
}
