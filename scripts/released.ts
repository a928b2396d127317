/** The last release, built from this repository's history. Today's nodes must mesh with its nodes. */
import { resolve } from 'node:path';
import { build } from 'esbuild';
import { Failure } from '../daemon/base/failure.ts';
import { cached, shell } from './shell.ts';

const COMMIT = 'fb7d9e60902264db4fc84a69774c07dec4622dc2';
export const RELEASE = COMMIT.slice(0, 7);

const REPOSITORY = resolve(import.meta.dirname, '..');
const LIBRARY = `
  export { parseConfig } from './daemon/config/config.ts';
  export { createEngine } from './daemon/engines.ts';
  export { HmacKeyring } from './daemon/security/keyring.ts';`;

export interface Release {
  /** The daemon, for `LabNode.program`. */
  readonly manetd: string;
  readonly manetctl: string;
  /** The configuration that it ships. */
  readonly configFile: string;
  /** A module with what it takes to run its engines on virtual time. */
  readonly library: string;
}

let building: Promise<string> | undefined;

export async function buildRelease(): Promise<Release> {
  const directory = await (building ??= cached(`release-${RELEASE}`, buildInto));
  return {
    manetd: `${directory}/dist/manetd.cjs`,
    manetctl: `${directory}/dist/manetctl.cjs`,
    configFile: `${directory}/config/manetd.conf`,
    library: `${directory}/dist/library.mjs`,
  };
}

/** The cache lies inside node_modules, so the release finds its packages there. */
async function buildInto(directory: string): Promise<void> {
  await shell('git -C "$1" cat-file -e "$2^{commit}"', REPOSITORY, COMMIT).catch(() => {
    throw new Failure(
      `git cannot find the release ${RELEASE} in ${REPOSITORY}: ` +
        'use a clone with its history, or run "git fetch --unshallow"',
    );
  });
  await shell(
    'git -C "$1" archive "$2" | tar -x -C "$3"; cd "$3"; "$4" --import tsx scripts/build.ts',
    REPOSITORY,
    COMMIT,
    directory,
    process.execPath,
  );
  await build({
    stdin: { contents: LIBRARY, resolveDir: directory },
    outfile: `${directory}/dist/library.mjs`,
    bundle: true,
    platform: 'node',
    format: 'esm',
    packages: 'external',
    logLevel: 'warning',
  });
}
