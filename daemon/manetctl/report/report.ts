import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { errorCode, errorMessage, Failure, UsageError } from '../../base/failure.ts';
import type { Drill } from '../../model/report.ts';
import { analyse } from './analyse.ts';
import { readRecordings } from './read.ts';
import { csvFilesOf } from './tables.ts';

/** What `manetctl --json report` prints. */
type Summary = Pick<
  Drill,
  'startTime' | 'durationS' | 'names' | 'runs' | 'phases' | 'outages' | 'problems'
> & {
  readonly files: string[];
};

/** @throws Failure, if no recording can be used or nothing can be written. */
export async function makeReport(
  recordings: readonly string[],
  page: string,
  complain: (problem: string) => void,
): Promise<Summary> {
  if (!/\.html?$/i.test(page))
    throw new UsageError(`--output must end in .html, and ${page} does not`);
  const read = await readRecordings(recordings);
  const drill = read.runs.length > 0 ? analyse(read.runs, read.problems) : undefined;
  for (const problem of (drill ?? read).problems) complain(problem);
  if (!drill) throw new Failure('there is no recording to report on');

  const stem = page.replace(/\.html?$/i, '');
  const contents = new Map([[page, pageOf(drill)]]);
  for (const [ending, csv] of Object.entries(csvFilesOf(drill))) contents.set(stem + ending, csv);
  const used = new Set(read.runs.map(({ file }) => identityOf(file)));
  const taken = [...contents.keys()].find((file) => used.has(identityOf(file)));
  if (taken) throw new UsageError(`${taken} is one of the recordings; give another --output`);
  for (const [file, content] of contents) write(file, content);

  const { startTime, durationS, names, runs, phases, outages, problems } = drill;
  return {
    files: [...contents.keys()],
    startTime,
    durationS,
    names,
    runs,
    phases,
    outages,
    problems,
  };
}

function pageOf(drill: Drill): string {
  const asset = (file: string): string => readFileSync(`${__dirname}/web/${file}`, 'utf8');
  const parts: Record<string, string> = {
    style: `<style>${asset('report.css')}</style>`,
    // With no "<" in it, no text can end the element.
    data: `<script id="drill" type="application/json">${JSON.stringify(drill).replaceAll('<', '\\u003c')}</script>`,
    script: `<script>${asset('report.js')}</script>`,
  };
  return asset('report.html').replace(/<!-- (\w+) -->/g, (_, name: string) => parts[name] ?? '');
}

function identityOf(file: string): string {
  try {
    const { dev, ino } = statSync(file);
    return `${dev} ${ino}`;
  } catch {
    return file;
  }
}

function write(file: string, content: string): void {
  try {
    writeFileSync(file, content);
  } catch (error) {
    throw new Failure(
      `cannot write ${file} (${errorCode(error) ?? errorMessage(error)}); give another --output`,
    );
  }
}
