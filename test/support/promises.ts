import { readdirSync, readFileSync } from 'node:fs';
import { projectFile } from './files.ts';

/** Each has a folder of files that it made. */
export const RELEASES = readdirSync(projectFile('test/promises')).filter((name) =>
  /^[\da-f]{7}$/.test(name),
);

export const releasedFile = (release, name) => projectFile(`test/promises/${release}/${name}`);
export const releasedJson = (release, name) =>
  JSON.parse(readFileSync(releasedFile(release, name), 'utf8'));
