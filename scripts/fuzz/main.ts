/** Coverage-guided fuzzing with Jazzer.js, which is fetched when it is first wanted. */
import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { Failure, runProgram, UsageError } from '../../daemon/failure.ts';
import { TARGETS } from './targets.ts';

const JAZZER = '@jazzer.js/core@4.0.0';
const DEFAULT_SECONDS = 300;

runProgram('fuzz', async () => {
  const [seconds = `${DEFAULT_SECONDS}`, ...names] = process.argv.slice(2);
  if (!/^[1-9]\d*$/.test(seconds) || !names.every((name) => TARGETS.has(name))) {
    throw new UsageError(
      `give the seconds for each, and any of: ${[...TARGETS.keys()].join(', ')}`,
    );
  }
  for (const [name, target] of TARGETS) {
    if (names.length > 0 && !names.includes(name)) continue;
    const directory = `dist/fuzz/${name}`;
    mkdirSync(`${directory}/corpus`, { recursive: true });
    target
      .samples()
      .forEach((bytes, index) => writeFileSync(`${directory}/corpus/${index}`, bytes));
    const contents = `import { TARGETS } from './targets.ts'; export const fuzz = TARGETS.get('${name}').run`;
    await build({
      stdin: { contents, resolveDir: import.meta.dirname },
      outfile: `${directory}/target.cjs`,
      bundle: true,
      platform: 'node',
      packages: 'bundle',
      external: ['koffi', 'netlink'],
    });
    const options = ['target.cjs', 'corpus', '--sync', '--', `-max_total_time=${seconds}`];
    const { status } = spawnSync('npx', ['--yes', JAZZER, ...options], {
      cwd: directory,
      stdio: 'inherit',
    });
    if (status !== 0) throw new Failure(`${name} failed; any input that did it is in ${directory}`);
  }
});
