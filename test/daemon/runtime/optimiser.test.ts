import { execFileSync } from 'node:child_process';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { DAEMON_FLAGS } from '../../../scripts/daemon-flags.ts';

/** Under the daemon's flags: whether V8 compiles a hot function, after so many tasks at once. */
function compilesAfter(tasks) {
  const contents = `
    import { Optimiser } from './daemon/runtime/optimiser.ts';
    const optimiser = new Optimiser('baseline');
    for (let left = ${tasks}; left > 0; left--) optimiser.countTask();
    const hot = (count) => (count > 0 ? count + hot(count - 1) : 0);
    for (let left = 2000; left > 0; left--) hot(100);
    console.log(new Function('f', 'return %ActiveTierIsSparkplug(f)')(hot));`;
  const stdin = { contents, resolveDir: process.cwd() };
  const [{ text }] = buildSync({ stdin, bundle: true, platform: 'node', write: false }).outputFiles;
  const flags = [...DAEMON_FLAGS, '--allow-natives-syntax', '--no-baseline-batch-compilation'];
  return JSON.parse(execFileSync(process.execPath, flags, { input: text, encoding: 'utf8' }));
}

test('only a busy daemon gets the baseline compiler', { tags: 'slow' }, () => {
  expect([100, 4000].map(compilesAfter)).toEqual([false, true]);
});
