/** One contender on one field, from start to end. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../../daemon/base/failure.ts';
import { least } from '../../protocols/core/collections.ts';
import { distanceM, positionAt } from '../experiments/world.ts';
import type { Usage } from './channel.ts';
import type { Contender } from './contenders.ts';
import { type Field, TRIAL } from './field.ts';
import { TrialLogs } from './logs.ts';
import type { Programs } from './programs.ts';
import { type Call, Rig, type Transfer } from './rig.ts';

export const PHASES = ['idle', 'calls', 'tcp'] as const;
export type Phase = (typeof PHASES)[number];

/** Any further behind, and the daemons' timers would be judged against a channel in slow motion. */
export const MAX_LAG_S = 0.3;

export interface Trial {
  readonly field: Field;
  readonly contender: Contender;
  readonly phases: readonly Phase[];
}

export interface Outcome {
  readonly deafNode?: string;
  /** `startedAt` finds the phase in the logs. */
  readonly phases: Partial<Record<'settle' | Phase, Usage & { readonly startedAt: string }>>;
  readonly calls: Call[];
  readonly transfers: Transfer[];
}

/** The machine was too busy. The trial says nothing about its contender. */
export class FellBehind extends Failure {}

export function durationS({ field, phases }: Trial): number {
  const { settleS, idleS, calls, tcp } = TRIAL;
  const seconds = { idle: idleS, calls: calls.seconds, tcp: field.transfers.length * tcp.seconds };
  return phases.reduce((sum, phase) => sum + seconds[phase], settleS);
}

/** Leaves the nodes' logs in the directory, even if it fails. */
export async function runTrial(
  programs: Programs,
  trial: Trial,
  directory: string,
): Promise<Outcome> {
  const { field, contender } = trial;
  const deafNode = contender.hasDeafNode && mostCentral(field);
  const rig = await Rig.open(programs, field, deafNode);
  const logs = new TrialLogs(rig.lab, directory);
  try {
    const daemons = await contender.start(rig);
    rig.channel.startWalking();
    const outcome = await runPhases(rig, trial.phases).finally(() => logs.save(daemons));
    const ended = rig.lab.nodes.find((_, index) => !daemons[index]?.running);
    if (ended) throw new Failure(`the daemon of node ${ended.name} ended; see ${directory}`);
    return { deafNode, ...outcome };
  } finally {
    await rig.lab.close();
  }
}

async function runPhases(rig: Rig, phases: readonly Phase[]): Promise<Outcome> {
  const outcome: Outcome = { phases: {}, calls: [], transfers: [] };
  const tasks = {
    settle: () => sleep(TRIAL.settleS * 1000),
    idle: () => sleep(TRIAL.idleS * 1000),
    calls: async () => {
      const calls = rig.field.calls.map((pair) => rig.call(pair, TRIAL.calls.seconds));
      outcome.calls.push(...(await Promise.all(calls)));
    },
    tcp: async () => {
      for (const pair of rig.field.transfers) {
        outcome.transfers.push(await rig.transfer(pair, TRIAL.tcp.seconds));
      }
    },
  };
  for (const phase of ['settle', ...phases] as const) {
    const startedAt = new Date().toISOString();
    const usage = await rig.channel.measure(tasks[phase]);
    if (usage.lagS >= MAX_LAG_S) {
      throw new FellBehind(
        `ns-3 fell ${usage.lagS.toFixed(2)} s behind in the phase "${phase}", using ${usage.cpuPercent.toFixed(0)}% of a core`,
      );
    }
    outcome.phases[phase] = { startedAt, ...usage };
  }
  return outcome;
}

/** While air is measured. A deaf node that nobody heard would cost nothing. */
function mostCentral({ stations }: Field): string | undefined {
  const atS = TRIAL.settleS + TRIAL.idleS / 2;
  const places = stations.map(({ name, waypoints }) => ({ name, ...positionAt(waypoints, atS) }));
  const spreads = places.map((place) => ({
    name: place.name,
    totalM: places.reduce((sum, other) => sum + distanceM(place, other), 0),
  }));
  return least(spreads, (a, b) => a.totalM - b.totalM)?.name;
}
