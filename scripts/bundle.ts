/** Bundles each program into one file, which starts several times faster than loose modules. */
import { chmodSync } from 'node:fs';
import { build, type Metafile } from 'esbuild';
import { DAEMON_FLAGS } from './daemon-flags.ts';

export const PROGRAMS = [
  { name: 'manetd', entry: 'daemon/manetd.ts', flags: DAEMON_FLAGS },
  { name: 'manetctl', entry: 'daemon/manetctl/manetctl.ts', flags: [] },
];

/** The daemon starts it, and people do not. */
const TRAFFIC = { name: 'manetd-traffic', entry: 'daemon/traffic/main.ts', flags: [] };

/** Two find their native code relative to their own files, and only `doctor` loads the third. */
const EXTERNAL = ['koffi', 'netlink', 'systeminformation'];

/** Returns the npm packages whose code is in the bundles. */
export async function bundle(directory: string): Promise<string[]> {
  const metafiles = [await bundlePages(`${directory}/web`)];
  for (const { name, entry, flags } of [...PROGRAMS, TRAFFIC]) {
    const outfile = `${directory}/${name}.cjs`;
    const interpreter = flags.length > 0 ? `-S node ${flags.join(' ')}` : 'node';
    const { metafile } = await build({
      entryPoints: [entry],
      outfile,
      banner: { js: `#!/usr/bin/env ${interpreter}` },
      bundle: true,
      platform: 'node',
      target: 'node20.17',
      // Otherwise they become calls, which keep a library's unused patterns and load Unicode tables.
      supported: { 'regexp-unicode-property-escapes': true },
      external: EXTERNAL,
      // V8 keeps the source, at two bytes a character if a comment has one that is not ASCII.
      minifyWhitespace: true,
      legalComments: 'none',
      lineLimit: 200,
      metafile: true,
      preserveSymlinks: true,
      logLevel: 'warning',
    });
    chmodSync(outfile, 0o755);
    metafiles.push(metafile);
  }
  const packages = metafiles
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? []);
  return [...new Set(packages)].map((path) => path.replace('node_modules/', '')).sort();
}

/** The map and the report, with every library that they use. */
async function bundlePages(outdir: string): Promise<Metafile> {
  const { metafile } = await build({
    entryPoints: ['map', 'report']
      .flatMap((page) =>
        ['html', 'css', 'ts'].map((type) => `daemon/browser/${page}/${page}.${type}`),
      )
      .concat('daemon/browser/start/start.css'),
    entryNames: '[name]',
    outdir,
    loader: { '.html': 'copy' },
    bundle: true,
    minify: true,
    target: ['chrome100', 'safari16', 'firefox105'],
    metafile: true,
    preserveSymlinks: true,
    logLevel: 'warning',
  });
  return metafile;
}
