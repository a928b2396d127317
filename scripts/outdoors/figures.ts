/** The numbers that sum up one trial. Those of a phase that did not run are NaN. */
import { estimate } from '../../daemon/model/estimate.ts';
import { round } from '../statistics.ts';
import type { Usage } from './channel.ts';
import type { Outcome } from './trial.ts';

const mean = (values: readonly number[]): number => estimate(values).mean;
const airPercent = (usage?: Usage): number =>
  usage?.airPercents.reduce((sum, percent) => sum + percent) ?? NaN;

export const FIGURES = {
  idleAirPercent: ({ phases }) => airPercent(phases.idle),
  answeredPercent: ({ calls }) => mean(calls.map(({ answeredPercent }) => answeredPercent)),
  tcpMbps: ({ transfers }) => mean(transfers.map(({ mbps }) => mbps)),
  meanNodeAirPercent: ({ phases }) => mean(phases.idle?.airPercents ?? []),
  worstNodeAirPercent: ({ phases }) => Math.max(...(phases.idle?.airPercents ?? [NaN])),
  idleFramesPerS: ({ phases: { idle } }) => (idle ? idle.frames / idle.seconds : NaN),
  callsAirPercent: ({ phases }) => airPercent(phases.calls),
  tcpAirPercent: ({ phases }) => airPercent(phases.tcp),
  lagS: ({ phases }) => Math.max(...Object.values(phases).map(({ lagS }) => lagS)),
} satisfies Record<string, (outcome: Outcome) => number>;

export function describeOutcome(outcome: Outcome): string {
  return (['idleAirPercent', 'answeredPercent', 'tcpMbps', 'lagS'] as const)
    .filter((name) => !Number.isNaN(FIGURES[name](outcome)))
    .map((name) => `${name} ${round(FIGURES[name](outcome), 2)}`)
    .join(', ');
}
