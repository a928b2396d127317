import { fingerprintFiles } from '../fingerprint.ts';
import { cached, shell } from '../shell.ts';

const RECIPE = ['make-image.sh', 'init.sh', 'agent.sh', 'agent.service'].map(
  (name) => `${import.meta.dirname}/${name}`,
);

/** The directory of a guest's kernel and disk. The first call builds them, which takes minutes. */
export function imageFor(architecture: 'amd64' | 'arm64'): Promise<string> {
  return cached(`debian-${architecture}-${fingerprintFiles(RECIPE)}`, (directory) =>
    shell('"$@"', `${import.meta.dirname}/make-image.sh`, architecture, directory),
  );
}
