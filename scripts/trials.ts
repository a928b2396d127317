/** What the experiments and the outdoor benchmark share: trials run side by side, and their outcomes are kept. */
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';

/** Undefined if no run has got that far. */
export function recallOutcome(file: string): unknown {
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : undefined;
}

/** An interrupted run leaves no half of one. */
export function keepOutcome(file: string, outcome: unknown): void {
  writeFileSync(`${file}.part`, JSON.stringify(outcome));
  renameSync(`${file}.part`, file);
}

/** Runs the trials in order, so many at a time. */
export async function inParallel<Trial>(
  trials: readonly Trial[],
  jobs: number,
  run: (trial: Trial) => Promise<void>,
): Promise<void> {
  const waiting = trials.values();
  const work = async (): Promise<void> => {
    for (const trial of waiting) await run(trial);
  };
  await Promise.all(Array.from({ length: Math.min(jobs, trials.length) }, work));
}
