/** Reads recordings. Whatever is wrong with one line costs that line alone. */
import * as v from 'valibot';
import { errorCode, errorMessage } from '../../base/failure.ts';
import {
  type Entry,
  type EntryOf,
  entrySchema,
  FORMAT,
  FORMAT_VERSION,
} from '../../model/recording-format.ts';
import { linesOf } from './lines.ts';

const MAX_PROBLEMS_PER_FILE = 10;
/** Lines are written a little out of order. Much more than that is damage. */
const MAX_LATENESS_MS = 60_000;

const ENTRY = entrySchema();
const TYPES: unknown[] = ENTRY.options.map(({ entries }) => entries.type.literal);
const ANY_LINE = v.pipe(
  v.string(),
  v.parseJson(),
  v.looseObject({
    type: v.string(),
    format: v.optional(v.unknown()),
    version: v.optional(v.unknown()),
  }),
);

/** What one process recorded, on a clock of its own. */
export interface RecordedRun {
  readonly file: string;
  readonly start: EntryOf<'start'>;
  readonly entries: Entry[];
  lastMs: number;
}

export function entriesOf<Type extends Entry['type']>(
  run: RecordedRun,
  type: Type,
): EntryOf<Type>[] {
  return run.entries.filter((entry): entry is EntryOf<Type> => entry.type === type);
}

/** A run that is in two files, such as an early copy and a late one, counts once. */
export async function readRecordings(
  files: readonly string[],
): Promise<{ runs: RecordedRun[]; problems: string[] }> {
  const byId = new Map<string, RecordedRun>();
  const problems: string[] = [];
  for (const file of files) {
    const reader = new Reader(file);
    await reader.read();
    problems.push(...reader.problems);
    for (const run of reader.runs) {
      const id = `${run.start.run} ${run.start.time}`;
      if (run.entries.length > (byId.get(id)?.entries.length ?? -1)) byId.set(id, run);
    }
  }
  return { runs: [...byId.values()], problems };
}

class Reader {
  readonly runs: RecordedRun[] = [];
  readonly problems: string[] = [];
  private number = 0;
  private unreported = 0;
  /** The last line that was taken, and how far its run had come before it. */
  private latest = { number: 0, beforeMs: 0 };
  /** Undefined between runs. `skipped` is a run that has been complained of. */
  private run: RecordedRun | 'skipped' | undefined;

  constructor(private readonly file: string) {}

  async read(): Promise<void> {
    const { file, problems } = this;
    try {
      for await (const line of linesOf(file)) {
        this.number++;
        if (line.trim() !== '') this.take(line.replace(/^\uFEFF/, ''));
      }
    } catch (error) {
      problems.push(`${file}: cannot be read (${errorCode(error) ?? errorMessage(error)})`);
    }
    if (this.unreported > 0) problems.push(`${file}: ${this.unreported} more lines are damaged`);
    if (this.runs.length + problems.length === 0) problems.push(`${file}:1: the file is empty`);
  }

  private take(line: string): void {
    const loose = v.safeParse(ANY_LINE, line);
    const { type, format, version } = loose.success
      ? loose.output
      : ({} as Record<string, unknown>);
    const strict = v.safeParse(ENTRY, loose.output);
    const { run } = this;

    if (strict.success && strict.output.type === 'start') {
      this.begin(strict.output);
    } else if (format === FORMAT && typeof version === 'number' && version > FORMAT_VERSION) {
      this.skip(`this is format version ${version}, which needs a newer manetctl`);
    } else if (run === undefined) {
      this.skip('this is not a manetd recording, or its first line is damaged');
    } else if (run === 'skipped' || (loose.success && !TYPES.includes(type))) {
      // A later release may add types.
    } else if (!loose.success) {
      this.complain('the line is cut short or damaged, and is left out');
    } else if (!strict.success) {
      const field = v.getDotPath(strict.issues[0]) ?? 'a field';
      this.complain(`${field.slice(0, 40)} is wrong, and the line is left out`);
    } else {
      this.add(strict.output, run);
    }
  }

  private add(entry: Entry, run: RecordedRun): void {
    const { latest } = this;
    const isLate = (afterMs: number): boolean => entry.t < afterMs - MAX_LATENESS_MS;
    if (entry.type === 'node' && entry.t < run.lastMs && latest.number < this.number - 1) {
      // The damaged line above was the start of another run. Its clock is tied by what it heard.
      const time = new Date(Date.parse(run.start.time) + run.lastMs).toISOString();
      this.add(entry, this.begin({ ...run.start, run: -this.number, time }));
      return;
    }
    if (isLate(latest.beforeMs)) {
      this.complain('its time is wrong, and the line is left out');
      return;
    }
    if (isLate(run.lastMs)) {
      this.complain('its time is wrong, and the line is left out', latest.number);
      run.entries.pop();
      run.lastMs = latest.beforeMs;
    }
    this.latest = { number: this.number, beforeMs: run.lastMs };
    run.entries.push(entry.type === 'pings' ? compact(entry) : entry);
    const spanMs =
      entry.type === 'pings' ? Math.min(entry.afterMs.at(-1) ?? 0, MAX_LATENESS_MS / 2) : 0;
    run.lastMs = Math.max(run.lastMs, entry.t + spanMs);
  }

  private begin(start: EntryOf<'start'>): RecordedRun {
    const run = (this.run = { file: this.file, start, entries: [], lastMs: 0 });
    this.runs.push(run);
    this.latest = { number: this.number, beforeMs: 0 };
    return run;
  }

  private skip(problem: string): void {
    this.complain(problem);
    this.run = 'skipped';
  }

  private complain(problem: string, number = this.number): void {
    if (this.problems.length >= MAX_PROBLEMS_PER_FILE) this.unreported++;
    else this.problems.push(`${this.file}:${number}: ${problem}`);
  }
}

/** With NaN for null, V8 keeps the numbers in the array itself, in a third of the memory. */
function compact(line: EntryOf<'pings'>): Entry {
  const trips = Object.entries(line.rttMs).map(
    ([to, all]) => [to, Array.from(all, (ms) => ms ?? NaN)] as const,
  );
  return { ...line, rttMs: Object.fromEntries(trips) };
}
