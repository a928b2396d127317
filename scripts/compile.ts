import { readFileSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { fingerprint, fingerprintFiles } from './fingerprint.ts';
import { cached, shell } from './shell.ts';

const FLAGS = ['-std=c++17', '-O2', '-Wall', '-Werror'];

/** Builds a C++ program, unless it is in the cache. Its path changes whenever its code does. */
export async function compile(source: string, ns3Modules: readonly string[] = []): Promise<string> {
  const name = basename(source, '.cc');
  // Debian's pkg-config files for ns-3 do not work.
  const flags = [...FLAGS, ...ns3Modules.map((module) => `-lns3-${module}`)];
  const code = fingerprint([fingerprintFiles(withHeaders(source)), ...flags].join());
  const directory = await cached(`${name}-${code}`, (draft) =>
    shell('g++ "$@"', source, '-o', `${draft}/${name}`, ...flags),
  );
  return `${directory}/${name}`;
}

/** The file, and all that it includes of our own. */
function withHeaders(source: string): string[] {
  const files = new Set([source]);
  for (const file of files) {
    for (const [, header = ''] of readFileSync(file, 'utf8').matchAll(/^#include "(.*)"/gm)) {
      files.add(resolve(dirname(file), header));
    }
  }
  return [...files];
}
