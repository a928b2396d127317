import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { Command } from 'commander';
import { errorMessage, Failure, runProgram, UsageError } from '../../daemon/base/failure.ts';
import { wholeNumber } from '../arguments.ts';
import { inParallel } from '../trials.ts';
import { findingsCsv, findingsTable, type Run, runsCsv, summarise } from './findings.ts';
import { engineOf } from './lockstep.ts';
import { plotFindings } from './plot.ts';
import { Runner } from './runner.ts';
import { loadScenario, type Scenario } from './scenario.ts';
import { makeWorld } from './world.ts';

const SCENARIOS = `${import.meta.dirname}/scenarios`;

interface Options {
  readonly quick?: true;
  readonly firstSeed: number;
  readonly seeds?: number;
  readonly only?: string[];
  readonly jobs: number;
  readonly out: string;
}

type Planned = Omit<Run, 'outcome'>;

function findScenarios(wanted: readonly string[]): string[] {
  const names = readdirSync(SCENARIOS).map((file) => file.replace(/\.json$/, ''));
  return (wanted.length > 0 ? wanted : names).map((name) => {
    if (names.includes(name)) return `${SCENARIOS}/${name}.json`;
    if (existsSync(name)) return name;
    throw new UsageError(`there is no scenario "${name}"; allowed: a file, ${names.join(', ')}`);
  });
}

/** Seed by seed, so that the first pairs are complete early. */
function plan(scenario: Scenario, { firstSeed, seeds = scenario.seeds, only }: Options): Planned[] {
  const contenders = scenario.contenders.filter(({ name }) => only?.includes(name) ?? true);
  try {
    for (const one of contenders) if (one.routing === 'manetd') engineOf(one, 0);
    return Array.from({ length: seeds }, (_, index) =>
      scenario.points.flatMap(({ value, setting }) => {
        const world = makeWorld(setting, firstSeed + index);
        return contenders.map((contender) => ({ value, world, contender }));
      }),
    ).flat();
  } catch (error) {
    throw new UsageError(`${scenario.name}: ${errorMessage(error)}`);
  }
}

/** Resolves with whether every trial ran. One that fails does not stop the others. */
async function runAll(runner: Runner, trials: readonly Planned[], jobs: number): Promise<boolean> {
  const waiting = trials.filter((trial) => !runner.recall(trial));
  let done = trials.length - waiting.length;
  if (done > 0) console.error(`${done} of ${trials.length} trials were done before`);
  await inParallel(waiting, jobs, async (trial) => {
    const startMs = performance.now();
    const label = `${trial.contender.name} at ${trial.value}, seed ${trial.world.seed}`;
    try {
      await runner.run(trial);
      const seconds = Math.round((performance.now() - startMs) / 1000);
      console.error(`[${++done}/${trials.length}] ${label}: ${seconds} s`);
    } catch (error) {
      console.error(`${label} failed: ${errorMessage(error)}`);
    }
  });
  return done === trials.length;
}

function publish(scenario: Scenario, runs: readonly Run[], directory: string): void {
  const findings = summarise(scenario, runs);
  const stem = `${directory}/${scenario.name}`;
  mkdirSync(directory, { recursive: true });
  writeFileSync(`${stem}-runs.csv`, runsCsv(scenario, runs));
  writeFileSync(`${stem}.csv`, findingsCsv(scenario, findings));
  writeFileSync(`${stem}.svg`, plotFindings(scenario, findings));
  console.log(`\n${scenario.title} (${stem}.svg)\n${findingsTable(scenario, findings)}`);
}

async function experiment(wanted: string[], options: Options): Promise<void> {
  const { quick, jobs, out } = options;
  const plans = findScenarios(wanted)
    .map((file) => loadScenario(file, quick ? 'quick' : 'full'))
    .map((scenario) => ({ scenario, trials: plan(scenario, options) }))
    .filter(({ trials }) => trials.length > 0);
  if (plans.length === 0) throw new UsageError('--only names no contender of these scenarios');

  const runner = await Runner.open(`${out}/trials`);
  const trials = plans.flatMap((planned) => planned.trials);
  if (!(await runAll(runner, trials, jobs))) {
    throw new Failure('some trials failed; the others are kept for the next run');
  }
  for (const { scenario, trials: own } of plans) {
    const runs = own.flatMap((trial) => {
      const outcome = runner.recall(trial);
      return outcome ? { ...trial, outcome } : [];
    });
    publish(scenario, runs, quick ? `${out}/quick` : out);
  }
}

runProgram('experiments', async () => {
  await new Command('npm run experiments --')
    .argument('[scenarios...]', 'names or JSON files; by default, all that come with manetd')
    .option('--quick', 'run the small form of each')
    .option('--first-seed <number>', 'tune on other seeds than the reported ones', wholeNumber, 1)
    .option('--seeds <number>', "how many, in place of the scenario's own number", wholeNumber)
    .option('--only <contenders>', 'with commas between', (names) => names.split(','))
    .option('--jobs <number>', 'trials at a time', wholeNumber, availableParallelism())
    .option('--out <directory>', 'for the tables, the plots and finished trials', 'results')
    .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
    .action(experiment)
    .parseAsync();
});
