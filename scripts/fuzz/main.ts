/** Coverage-guided fuzzing: an input that does something new is kept, and mutated further. */
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { runProgram, UsageError } from '../../daemon/base/failure.ts';
import { seededRandom } from '../../protocols/core/random.ts';
import { Coverage } from './coverage.ts';
import type { Target } from './targets.ts';

const DEFAULT_SECONDS = 300;

/** An input that fails is left in the target's directory, and is tried first the next time. */
async function fuzz(
  name: string,
  target: Target,
  seconds: number,
  coverage: Coverage,
): Promise<void> {
  const directory = `dist/fuzz/${name}`;
  mkdirSync(directory, { recursive: true });
  const failed = readdirSync(directory).map((file) => readFileSync(`${directory}/${file}`));
  const samples = [...failed, ...target.samples()];
  const random = seededRandom(Number(process.env.SEED ?? Date.now()));
  const corpus: Uint8Array[] = [];
  const endMs = performance.now() + 1000 * seconds;
  await coverage.hasGrown();
  coverage.forget();

  let runs = 0;
  for (; performance.now() < endMs; runs++) {
    const parent = corpus[Math.floor(random() * corpus.length)] ?? Uint8Array.of();
    const input = samples[runs] ?? target.mutate(parent, random);
    try {
      target.run(input);
    } catch (error) {
      if (runs >= failed.length) writeFileSync(`${directory}/${failed.length}`, input);
      throw error;
    }
    if (await coverage.hasGrown()) corpus.push(input);
  }
  console.log(
    `${name}: ${runs} inputs, ${corpus.length} kept, ${coverage.size} features, no fault`,
  );
}

runProgram('fuzz', async () => {
  const coverage = await Coverage.start();
  const { TARGETS } = await import('./targets.ts');
  const [seconds = `${DEFAULT_SECONDS}`, ...names] = process.argv.slice(2);
  if (!/^[1-9]\d*$/.test(seconds) || !names.every((name) => TARGETS.has(name))) {
    throw new UsageError(
      `give the seconds for each, and any of: ${[...TARGETS.keys()].join(', ')}`,
    );
  }
  for (const [name, target] of TARGETS) {
    if (names.length === 0 || names.includes(name))
      await fuzz(name, target, Number(seconds), coverage);
  }
});
