import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { cached, shell } from '../shell.ts';

const RECIPE = ['make-image.sh', 'init.sh', 'agent.sh', 'agent.service'].map(
  (name) => `${import.meta.dirname}/${name}`,
);

/** The directory of a guest's kernel and disk. The first call builds them, which takes minutes. */
export function imageFor(architecture: 'amd64' | 'arm64'): Promise<string> {
  const hash = createHash('sha256');
  for (const file of RECIPE) hash.update(readFileSync(file));
  return cached(`debian-${architecture}-${hash.digest('hex').slice(0, 12)}`, (directory) =>
    shell('"$@"', `${import.meta.dirname}/make-image.sh`, architecture, directory),
  );
}
