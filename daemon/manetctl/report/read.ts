/** Reads recordings for the first time. Whatever is wrong with one line costs that line alone. */
import * as v from 'valibot';
import { errorCode, errorMessage } from '../../base/failure.ts';
import {
  type Entry,
  type EntryOf,
  entrySchema,
  FORMAT,
  FORMAT_VERSION,
} from '../../model/recording-format.ts';
import type { Input } from './inputs.ts';
import { type Line, linesOf } from './lines.ts';
import type { Progress } from './progress.ts';
import { RecordedRun } from './run.ts';

const MAX_PROBLEMS_PER_FILE = 10;
/** Lines are written a little out of order. Much more than that is damage. */
const MAX_LATENESS_MS = 60_000;

const SCHEMAS = new Map<unknown, v.GenericSchema<unknown, Entry>>(
  entrySchema().options.map((schema) => [schema.entries.type.literal, schema]),
);

/** By how a file begins, when it is read as UTF-8. */
const OTHER_FORMS: [start: RegExp, problem: string][] = [
  [/^(\uFFFD\uFFFD)?(\{\0|\0\{)/, 'the file is UTF-16; copy it with scp, or save it as UTF-8'],
  [/^(.\uFFFD[\b]|PK)/s, 'the file is compressed; unpack it first'],
  [/^[^\r]*\}\r\{/, 'its lines end in CR alone; copy it again, unchanged'],
];

/** A run that is in two files, such as an early copy and a late one, counts once. */
export function readRecordings(
  inputs: readonly Input[],
  progress: Progress,
): { runs: RecordedRun[]; problems: string[] } {
  const byId = new Map<string, RecordedRun>();
  const problems: string[] = [];
  progress.begin(
    'Checking the recordings',
    inputs.reduce((sum, { bytes }) => sum + bytes, 0),
  );
  for (const input of inputs) {
    const reader = new Reader(input);
    if (input.problem) problems.push(`${input.file}: ${input.problem}`);
    else reader.read(progress);
    problems.push(...reader.problems);
    for (const run of reader.runs) {
      const id = `${run.start.run} ${run.start.time}`;
      if (run.lines > (byId.get(id)?.lines ?? -1)) byId.set(id, run);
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
  /** Adds that line to its run. Only the next line can show that its time was wrong. */
  private commit: (() => void) | undefined;
  /** Undefined between runs. `skipped` is a run that has been complained of. */
  private run: RecordedRun | 'skipped' | undefined;

  constructor(private readonly input: Input) {}

  read(progress: Progress): void {
    const { file, path, bytes } = this.input;
    const { problems } = this;
    try {
      for (const line of linesOf(path, [{ start: 0, end: bytes }])) {
        this.number++;
        progress.advance(line.end - line.start);
        this.take(line);
      }
    } catch (error) {
      problems.push(`${file}: cannot be read (${errorCode(error) ?? errorMessage(error)})`);
    }
    this.commit?.();
    if (this.unreported > 0) problems.push(`${file}: ${this.unreported} more lines are damaged`);
    if (this.runs.length + problems.length === 0) problems.push(`${file}:1: the file is empty`);
  }

  private take(line: Line): void {
    const { run } = this;
    // This also removes a byte order mark.
    const text = line.text.trim();
    if (text === '' || (run === 'skipped' && !text.includes(FORMAT))) return;
    const fields = fieldsOf(text);
    const { type, format, version } = fields;
    const schema = SCHEMAS.get(type);
    const parsed = schema && v.safeParse(schema, fields);

    if (parsed?.success && parsed.output.type === 'start') {
      this.begin(parsed.output);
    } else if (format === FORMAT && typeof version === 'number' && version > FORMAT_VERSION) {
      this.skip(`this is format version ${version}, which needs a newer manetctl`);
    } else if (run === undefined) {
      const [, problem] = OTHER_FORMS.find(([start]) => start.test(text)) ?? [];
      this.skip(problem ?? 'this is not a manetd recording, or its first line is damaged');
    } else if (run === 'skipped' || (typeof type === 'string' && !parsed)) {
      // A later release may add types.
    } else if (!parsed) {
      this.complain('the line is cut short or damaged, and is left out');
    } else if (!parsed.success) {
      const field = v.getDotPath(parsed.issues[0]) ?? 'a field';
      this.complain(`${field.slice(0, 40)} is wrong, and the line is left out`);
    } else {
      this.add(parsed.output, line, run);
    }
  }

  private add(entry: Entry, line: Line, run: RecordedRun): void {
    const { latest } = this;
    const isLate = (afterMs: number): boolean => entry.t < afterMs - MAX_LATENESS_MS;
    if (entry.type === 'node' && entry.t < run.lastMs && latest.number < this.number - 1) {
      // The damaged line above was the start of another run. Its clock is tied by what it heard.
      const time = new Date(Date.parse(run.start.time) + run.lastMs).toISOString();
      this.add(entry, line, this.begin({ ...run.start, run: -this.number, time }));
      return;
    }
    if (isLate(latest.beforeMs)) {
      this.complain('its time is wrong, and the line is left out');
      return;
    }
    if (isLate(run.lastMs)) {
      this.complain('its time is wrong, and the line is left out', latest.number);
      run.lastMs = latest.beforeMs;
    } else this.commit?.();
    this.commit = () => run.add(entry, line);
    this.latest = { number: this.number, beforeMs: run.lastMs };
    const spanMs =
      entry.type === 'pings' ? Math.min(entry.afterMs.at(-1) ?? 0, MAX_LATENESS_MS / 2) : 0;
    run.lastMs = Math.max(run.lastMs, entry.t + spanMs);
  }

  private begin(start: EntryOf<'start'>): RecordedRun {
    const run = (this.run = new RecordedRun(this.input, start));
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
    else this.problems.push(`${this.input.file}:${number}: ${problem}`);
  }
}

function fieldsOf(text: string): Record<string, unknown> {
  try {
    return text.startsWith('{') ? (JSON.parse(text) as Record<string, unknown>) : {};
  } catch {
    return {};
  }
}
