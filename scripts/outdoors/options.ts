import { availableParallelism } from 'node:os';
import { Command, InvalidArgumentError } from 'commander';
import { wholeNumber } from '../arguments.ts';
import type { DaemonSettings } from '../lab/node.ts';
import { addSetting } from '../lab/settings-option.ts';
import { type ContenderName, CONTENDERS } from './contenders.ts';
import { type Phase, PHASES } from './trial.ts';

const MOVEMENTS = ['standing', 'walking'] as const;
const USUAL_NODES = 16;
const MAX_NODES = 100;
const MAX_SEEDS = 1000;
const JOBS_PER_CORE = 2;

export interface Options {
  readonly nodes: number;
  readonly seeds: readonly number[];
  readonly contenders: readonly ContenderName[];
  readonly movement: readonly (typeof MOVEMENTS)[number][];
  readonly phases: readonly Phase[];
  readonly set?: DaemonSettings;
  readonly jobs: number;
  readonly out: string;
}

/** Ends the process after help, or with status 2 after a wrong call. */
export function parseOptions(): Options {
  const byDefault = CONTENDERS.filter(
    (name) => !['released', 'clients'].includes(name) && (name !== 'olsrd' || process.env.OLSRD),
  );
  const given = new Command('npm run bench -- outdoors')
    .description('Runs real daemons on a fading radio channel. Lists have commas between.')
    .option('--nodes <number>', 'in a square of 400 m', nodeCount, USUAL_NODES)
    .option('--seeds <list>', 'a field for each, such as 101-103,110', seedList, seedList('1-6'))
    .option('--contenders <list>', CONTENDERS.join(', '), someOf(CONTENDERS), byDefault)
    .option('--movement <list>', 'of the nodes', someOf(MOVEMENTS), [...MOVEMENTS])
    .option('--phases <list>', 'to run after settling', someOf(PHASES), [...PHASES])
    .option('--set <section.key=value>', 'a setting for manetd; may be repeated', addSetting)
    .option('--jobs <number>', 'trials at a time; by default, fewer for more nodes', wholeNumber)
    .option('--out <directory>', 'for the tables, finished trials and logs', 'results/outdoors')
    .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
    .parse()
    .opts<Omit<Options, 'jobs'> & { jobs?: number }>();
  // Every frame goes to every radio, so ns-3's work grows with the square of their number.
  const work = Math.max(1, given.nodes / USUAL_NODES) ** 2;
  const jobs = Math.max(1, Math.floor((JOBS_PER_CORE * availableParallelism()) / work));
  return { ...given, jobs: given.jobs ?? jobs };
}

function nodeCount(text: string): number {
  if (/^\d+$/.test(text) && +text >= 2 && +text <= MAX_NODES) return +text;
  throw new InvalidArgumentError(`Allowed: 2 to ${MAX_NODES}.`);
}

function seedList(text: string): number[] {
  const seeds = text.split(',').flatMap((range) => {
    const [first = NaN, last = first, ...more] = range.split(/-|\.\./).map(wholeNumber);
    if (more.length > 0 || last < first || last - first >= MAX_SEEDS) {
      throw new InvalidArgumentError(`Write a range as 1-6, with at most ${MAX_SEEDS} seeds.`);
    }
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
  return [...new Set(seeds)];
}

/** The choice comes in the order of `allowed`. */
function someOf<T extends string>(allowed: readonly T[]): (text: string) => T[] {
  return (text) => {
    const names = new Set(text.split(','));
    const chosen = allowed.filter((name) => names.has(name));
    if (chosen.length < names.size)
      throw new InvalidArgumentError(`Allowed: ${allowed.join(', ')}.`);
    return chosen;
  };
}
