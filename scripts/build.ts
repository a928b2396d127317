/** Bundles each program into one file, which starts several times faster than loose modules. */
import { chmodSync } from 'node:fs';
import { build } from 'esbuild';
import { DAEMON_FLAGS } from './daemon-flags.ts';

const PROGRAMS = [
  { name: 'manetd', entry: 'daemon/manetd.ts', interpreter: `-S node ${DAEMON_FLAGS.join(' ')}` },
  { name: 'manetctl', entry: 'daemon/manetctl/manetctl.ts', interpreter: 'node' },
];

for (const { name, entry, interpreter } of PROGRAMS) {
  const outfile = `dist/${name}.cjs`;
  await build({
    entryPoints: [entry],
    outfile,
    banner: { js: `#!/usr/bin/env ${interpreter}` },
    bundle: true,
    platform: 'node',
    target: 'node20.17',
    // These find their native code relative to their own files.
    external: ['koffi', 'netlink'],
    logLevel: 'warning',
  });
  chmodSync(outfile, 0o755);
}
