/** Bundles each program into one file, which starts several times faster than loose modules. */
import { chmodSync } from 'node:fs';
import { build } from 'esbuild';
import { DAEMON_FLAGS } from './daemon-flags.ts';

export const PROGRAMS = [
  { name: 'manetd', entry: 'daemon/manetd.ts', flags: DAEMON_FLAGS },
  { name: 'manetctl', entry: 'daemon/manetctl/manetctl.ts', flags: [] },
];

/** Two find their native code relative to their own files, and only `doctor` loads the third. */
const EXTERNAL = ['koffi', 'netlink', 'systeminformation'];

/** Returns the npm packages whose code is in the bundles. */
export async function bundle(directory: string): Promise<string[]> {
  const packages = new Set<string>();
  for (const { name, entry, flags } of PROGRAMS) {
    const outfile = `${directory}/${name}.cjs`;
    const interpreter = flags.length > 0 ? `-S node ${flags.join(' ')}` : 'node';
    const { metafile } = await build({
      entryPoints: [entry],
      outfile,
      banner: { js: `#!/usr/bin/env ${interpreter}` },
      bundle: true,
      platform: 'node',
      target: 'node20.17',
      external: EXTERNAL,
      metafile: true,
      preserveSymlinks: true,
      logLevel: 'warning',
    });
    chmodSync(outfile, 0o755);
    for (const input of Object.keys(metafile.inputs)) {
      const [, found] = /^node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(input) ?? [];
      if (found) packages.add(found);
    }
  }
  return [...packages].sort();
}
