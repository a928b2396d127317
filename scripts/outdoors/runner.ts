/** Runs trials side by side, and keeps what they found. */
import { readFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildSync } from 'esbuild';
import { errorMessage } from '../../daemon/base/failure.ts';
import { fingerprint } from '../fingerprint.ts';
import { inParallel, keepOutcome, recallOutcome } from '../trials.ts';
import { describeOutcome } from './figures.ts';
import { buildPrograms, type Programs } from './programs.ts';
import { durationS, FellBehind, type Outcome, runTrial, type Trial } from './trial.ts';

const MAX_ATTEMPTS = 3;

export class Runner {
  private readonly code: string;

  private constructor(
    private readonly programs: Programs,
    private readonly store: string,
  ) {
    const builds = Object.values(programs).map((program) => basename(dirname(program)));
    this.code = JSON.stringify([builds, bundleRig(), congestionControl()]);
  }

  static async open(store: string): Promise<Runner> {
    return new Runner(await buildPrograms(), store);
  }

  directoryOf(trial: Trial): string {
    const key = fingerprint(JSON.stringify([this.code, trial]));
    return `${this.store}/${labelOf(trial)}-${key.slice(0, 8)}`;
  }

  /** What an earlier run found, with the same trial and the same code. */
  recall(trial: Trial): Outcome | undefined {
    return recallOutcome(this.fileOf(trial)) as Outcome | undefined;
  }

  /**
   * Runs those that have no outcome yet. One that fails does not stop the others. Their starts are
   * evenly spaced, so that they do not all start their daemons, or carry TCP, at the same time.
   */
  async runAll(trials: readonly Trial[], jobs: number, onOutcome: () => void): Promise<void> {
    const waiting = trials
      .filter((trial) => !this.recall(trial))
      .sort((a, b) => durationS(b) - durationS(a));
    let done = trials.length - waiting.length;
    if (done > 0) console.error(`${done} of ${trials.length} trials were done before`);
    const gapS = (trial: Trial): number => durationS(trial) / jobs;
    const lastS = Math.min(...trials.map(durationS));
    const totalS = waiting.reduce((sum, trial) => sum + gapS(trial), lastS);
    if (waiting.length > 0)
      console.error(`${waiting.length} trials to run, in about ${Math.ceil(totalS / 60)} min`);

    let nextStartMs = 0;
    const run = async (trial: Trial): Promise<void> => {
      for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
        const waitMs = Math.max(nextStartMs - performance.now(), 0);
        nextStartMs = performance.now() + waitMs + gapS(trial) * 1000;
        await sleep(waitMs);
        try {
          const outcome = await runTrial(this.programs, trial, this.directoryOf(trial));
          keepOutcome(this.fileOf(trial), outcome);
          console.error(
            `[${++done}/${trials.length}] ${labelOf(trial)}: ${describeOutcome(outcome)}`,
          );
          onOutcome();
          return;
        } catch (error) {
          console.error(`${labelOf(trial)}, attempt ${attempt}: ${errorMessage(error)}`);
          // To repeat any other failure would hide it.
          if (!(error instanceof FellBehind)) return;
        }
      }
    };
    await inParallel(waiting, jobs, run);
  }

  private fileOf(trial: Trial): string {
    return `${this.directoryOf(trial)}/outcome.json`;
  }
}

/** TCP's figures depend on it, and a new namespace takes it from the machine. */
export function congestionControl(): string {
  return readFileSync('/proc/sys/net/ipv4/tcp_congestion_control', 'latin1').trim();
}

function labelOf({ field, contender }: Trial): string {
  return [field.nodes, field.isWalking ? 'walking' : 'standing', field.seed, contender.name].join(
    '-',
  );
}

/** Without comments or manetd's own code, so that work on manetd repeats no trial of a peer. */
function bundleRig(): string[] {
  const { outputFiles } = buildSync({
    entryPoints: ['trial', 'contenders'].map((name) => `${import.meta.dirname}/${name}.ts`),
    outdir: 'unwritten',
    bundle: true,
    platform: 'node',
    format: 'esm',
    packages: 'external',
    external: ['../../daemon/*', '../daemon/*', '../../protocols/*'],
    minifyWhitespace: true,
    write: false,
  });
  return outputFiles.map(({ text }) => text);
}
