/** Builds the Debian packages, for the architectures that are named or for all. */
import { runProgram, UsageError } from '../../daemon/base/failure.ts';
import { version } from '../../package.json';
import { buildDeb } from './deb.ts';
import { type Architecture, ARCHITECTURES } from './runtime.ts';

runProgram('package', async () => {
  const known = Object.keys(ARCHITECTURES) as Architecture[];
  const chosen = (process.argv.length > 2 ? process.argv.slice(2) : known).map((name) => {
    const architecture = known.find((candidate) => candidate === name);
    if (architecture) return architecture;
    throw new UsageError(`there is no architecture "${name}"; allowed: ${known.join(', ')}`);
  });
  for (const architecture of chosen) console.log(await buildDeb(architecture, version, 'dist'));
});
