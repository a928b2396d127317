import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { runProgram, UsageError } from '../../daemon/base/failure.ts';
import { DAEMON_FLAGS } from '../daemon-flags.ts';
import { benchBadLinks } from './bad-links.ts';
import { benchChaos } from './chaos.ts';
import { benchChurn } from './churn.ts';
import { benchField } from './field.ts';
import { benchFlood } from './flood.ts';
import { benchLattices } from './lattices.ts';
import { benchLossyLattice } from './lossy-lattice.ts';
import { benchMap } from './map.ts';
import { benchMemory } from './memory.ts';
import { benchOneWay } from './one-way.ts';
import { benchPabr } from './pabr.ts';
import { benchReport } from './report.ts';

/** In a process like the daemon's: bundled, and with its V8 flags. */
function benchRouteCalculation(): string {
  const entry = fileURLToPath(new URL('route-calculation.ts', import.meta.url));
  const [bundle] = buildSync({
    entryPoints: [entry],
    bundle: true,
    platform: 'node',
    write: false,
  }).outputFiles;
  return execFileSync(process.execPath, DAEMON_FLAGS, {
    input: bundle?.text,
    encoding: 'utf8',
  }).trimEnd();
}

const BENCHMARKS = new Map<string, () => string | Promise<string>>([
  ['lattices', benchLattices],
  ['lossy-lattice', benchLossyLattice],
  ['bad-links', benchBadLinks],
  ['field', benchField],
  ['routes', benchRouteCalculation],
  ['pabr', benchPabr],
  ['one-way', benchOneWay],
  ['flood', benchFlood],
  ['chaos', benchChaos],
  ['map', benchMap],
  ['memory', benchMemory],
  ['churn', benchChurn],
  ['report', benchReport],
]);
const BY_DEFAULT = ['lattices', 'bad-links', 'field'];

runProgram('bench', async () => {
  const known = [...BENCHMARKS.keys(), 'outdoors'];
  const chosen = (process.argv.length > 2 ? process.argv.slice(2) : BY_DEFAULT).map((name) => {
    if (name === 'outdoors') throw new UsageError('run it alone: npm run bench -- outdoors');
    const benchmark = BENCHMARKS.get(name);
    if (!benchmark)
      throw new UsageError(`there is no benchmark "${name}"; allowed: ${known.join(', ')}`);
    return benchmark;
  });
  console.log(
    `${cpus().length} × ${cpus()[0]?.model ?? 'unknown processor'}, Node ${process.version}`,
  );
  for (const benchmark of chosen) console.log(`\n${await benchmark()}`);
});
