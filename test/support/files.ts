import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const projectFile = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** A path in a directory that goes with the test. */
export function scratchFile(name, content = undefined) {
  const directory = mkdtempSync(join(tmpdir(), 'manetd-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const path = join(directory, name);
  if (content !== undefined) writeFileSync(path, content);
  return path;
}

/** Third parties' recordings are kept beside the project, not in it. Only CI must have them. */
export function referenceFile(context, name) {
  const path = projectFile(`../shared/${name}`);
  context.skip(!existsSync(path) && !process.env.CI, `the reference file ${name} is not here`);
  return path;
}
