import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorCode, Failure, UsageError } from '../../base/failure.ts';
import type { Drill, Rows } from '../../model/report.ts';
import { Analysis } from './analyse.ts';
import { FLOWS_ENDING, plannedDrillIn, writeFlows } from './flows.ts';
import { inputsOf } from './inputs.ts';
import { Progress } from './progress.ts';
import { readRecordings } from './read.ts';
import { Scratch } from './scratch.ts';
import { HEADINGS, Tables } from './tables.ts';

export interface Report {
  /** The page first. */
  readonly files: string[];
  /** Undefined if no recording can be used. */
  readonly drill: Drill | undefined;
  readonly problems: string[];
}

/** Writes the CSV files, and gives their rows to `reader` too. @throws Failure */
export function makeTables(
  recordings: readonly string[],
  page: string,
  reader: Partial<Rows> = {},
  /** By address, why a node of a drill has given no whole recording. */
  absences: ReadonlyMap<string, string> = new Map(),
): Report {
  if (!/\.html?$/i.test(page))
    throw new UsageError(`--output must end in .html, and ${page} does not`);
  const stem = page.replace(/\.html?$/i, '');
  const files = [page, ...Object.keys(HEADINGS).map((ending) => stem + ending)];
  const [scratch, progress] = [new Scratch(dirname(page)), new Progress()];
  try {
    const { runs, problems } = readRecordings(inputsOf(recordings, scratch), progress);
    if (runs.length === 0) return { files: [], drill: undefined, problems };
    const planned = plannedDrillIn(runs, absences);
    if (planned) files.push(stem + FLOWS_ENDING);
    const used = new Set(runs.map(({ file }) => identityOf(file)));
    const taken = files.find((file) => used.has(identityOf(file)));
    if (taken) throw new UsageError(`${taken} is one of the recordings; give another --output`);

    const analysis = new Analysis(runs, scratch);
    const tables = new Tables(stem, analysis);
    const drill = analysis.run([tables, reader], progress);
    tables.finish(drill.phases);
    if (planned) writeFlows(stem + FLOWS_ENDING, planned);
    problems.unshift(...(planned?.problems ?? []));
    problems.push(...drill.problems);
    const names = { ...planned?.names, ...drill.names };
    return { files, drill: { ...drill, names, flows: planned?.results, problems }, problems };
  } catch (error) {
    throw explain(error, page);
  } finally {
    progress.end();
    scratch.close();
  }
}

/** @throws Failure */
export function writePage(page: string, drill: Drill): void {
  const asset = (file: string): string => readFileSync(`${__dirname}/web/${file}`, 'utf8');
  const parts: Record<string, string> = {
    style: `<style>${asset('report.css')}</style>`,
    // With no "<" in it, no text can end the element.
    data: `<script id="drill" type="application/json">${JSON.stringify(drill).replaceAll('<', '\\u003c')}</script>`,
    script: `<script>${asset('report.js')}</script>`,
  };
  const html = asset('report.html').replace(
    /<!-- (\w+) -->/g,
    (_, name: string) => parts[name] ?? '',
  );
  try {
    writeFileSync(page, html);
  } catch (error) {
    throw explain(error, page);
  }
}

function identityOf(file: string): string {
  try {
    const { dev, ino } = statSync(file);
    return `${dev} ${ino}`;
  } catch {
    return file;
  }
}

function explain(error: unknown, page: string): unknown {
  const code = errorCode(error);
  if (code === undefined) return error;
  return new Failure(`cannot write ${page} and its CSV files (${code}); give another --output`);
}
