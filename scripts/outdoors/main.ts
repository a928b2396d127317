import { mkdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { Failure, runProgram, UsageError } from '../../daemon/base/failure.ts';
import { type Contender, prepareContender } from './contenders.ts';
import { makeField } from './field.ts';
import { type Options, parseOptions } from './options.ts';
import { congestionControl, Runner } from './runner.ts';
import { formatRows, formatTables, type Result } from './tables.ts';
import type { Trial } from './trial.ts';

/** Field by field, so that the first pairs are complete early. */
function plan(options: Options, contenders: readonly Contender[]): Trial[] {
  const fields = options.seeds.flatMap((seed) =>
    options.movement.map((movement) =>
      makeField({ nodes: options.nodes, seed, isWalking: movement === 'walking' }),
    ),
  );
  return fields.flatMap((field) =>
    contenders.flatMap((contender) => {
      const phases = options.phases.filter((phase) => phase === 'idle' || !contender.hasDeafNode);
      return phases.length > 0 ? [{ field, contender, phases }] : [];
    }),
  );
}

runProgram('outdoors', async () => {
  const options = parseOptions();
  const { out } = options;
  const contenders: Contender[] = [];
  for (const name of options.contenders) {
    contenders.push(await prepareContender(name, options.set ?? {}));
  }
  const trials = plan(options, contenders);
  if (trials.length === 0) throw new UsageError('"deaf" needs the phase "idle"');

  mkdirSync(out, { recursive: true });
  const runner = await Runner.open(`${out}/trials`);
  const finished = (): Result[] =>
    trials.flatMap((trial) => {
      const outcome = runner.recall(trial);
      return outcome ? [{ ...trial, outcome, directory: runner.directoryOf(trial) }] : [];
    });
  const writeRows = (): void => writeFileSync(`${out}/trials.csv`, formatRows(finished()));
  writeRows();
  await runner.runAll(trials, options.jobs, writeRows);

  const results = finished();
  const text = [
    `${cpus().length} × ${cpus()[0]?.model ?? 'unknown processor'}, Node ${process.version}, TCP ${congestionControl()}`,
    `${options.nodes} nodes, seeds ${options.seeds.join(', ')}: means and 95% confidence intervals`,
    `\n${formatTables(results)}\n`,
  ].join('\n');
  writeFileSync(`${out}/tables.txt`, text);
  process.stdout.write(text);
  if (results.length < trials.length) {
    throw new Failure(
      `${trials.length - results.length} trials failed; the others are kept for the next run. ` +
        'If ns-3 fell behind, give fewer --jobs',
    );
  }
});
