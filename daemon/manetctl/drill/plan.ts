/** Reads a drill's plan. It needs no daemon, and a wrong plan is refused whole. */
import { closest } from 'fastest-levenshtein';
import { errorCode, errorMessage, UsageError } from '../../base/failure.ts';
import { readSmallFile } from '../../base/small-file.ts';
import { DRILL_SETTINGS } from '../../config/drill-settings.ts';
import { excerpt, type IniLine, parseIni } from '../../config/ini-file.ts';
import { SCHEMA } from '../../config/schema.ts';
import { integer, nameOf, onOrOff, type ValueType } from '../../config/values.ts';
import { DRAIN_S, LEAD_IN_S, LIMITS } from '../../model/drill.ts';
import { type FlowLine, parseFlow, parseSeconds } from './flow-line.ts';

const MAX_FILE_BYTES = 1_000_000;
const DEFAULT_SETTLE_S = 10;

export interface PlannedPhase {
  readonly name: string;
  readonly line: number;
  readonly settings: Record<string, string>;
  readonly settleS: number;
  readonly durationS: number;
  readonly flows: (FlowLine & { readonly line: number })[];
}

export interface Plan {
  readonly file: string;
  readonly phases: PlannedPhase[];
  readonly rounds: number;
  readonly isShuffled: boolean;
}

function seconds(min: number, max: number): ValueType<number> {
  return {
    allowed: `a time from ${min}s to ${max / 60}min, with its unit`,
    parse(text) {
      const parsed = parseSeconds(text) ?? NaN;
      return parsed >= min && parsed <= max ? parsed : undefined;
    },
  };
}

const PHASE_KEYS = { duration: seconds(1, LIMITS.phaseS), settle: seconds(0, LIMITS.settleS) };
const DRILL_KEYS = { repeat: integer(1, LIMITS.rounds), shuffle: onOrOff };

export function planError(file: string, line: number | undefined, problem: string): UsageError {
  return new UsageError(`${file}${line === undefined ? '' : `:${line}`}: ${problem}`);
}

/** What one heading holds. All that a phase may have, [drill] may give to every phase. */
class Section {
  readonly flows: PlannedPhase['flows'] = [];
  private readonly found = new Map<string, IniLine>();

  constructor(
    private readonly file: string,
    readonly line: number,
    /** Undefined for [drill]. */
    readonly name: string | undefined,
  ) {}

  get settings(): Record<string, string> {
    const lines = [...this.found].filter(([key]) => key.includes('.'));
    return Object.fromEntries(lines.map(([key, { cutValue }]) => [key, cutValue]));
  }

  get<T>(key: string, type: ValueType<T>): T | undefined {
    const line = this.found.get(key);
    return line && type.parse(line.cutValue);
  }

  add(line: IniLine): void {
    const { number, key = '', value, cutValue } = line;
    const fail = (problem: string): UsageError => planError(this.file, number, problem);
    if (key === 'flow') {
      const flow = parseFlow(value);
      if (typeof flow === 'string') throw fail(excerpt(flow, 200));
      this.flows.push({ ...flow, line: number });
      return;
    }
    const [name, type] = this.typeOf(key, fail);
    const earlier = this.found.get(name);
    if (earlier) throw fail(`${key} is already set on line ${earlier.number}; keep one`);
    if (type.parse(cutValue) === undefined)
      throw fail(`${key} cannot be "${excerpt(cutValue)}"; allowed: ${type.allowed}`);
    this.found.set(name, line);
  }

  private typeOf(key: string, fail: (problem: string) => Error): [string, ValueType<unknown>] {
    const own = Object.entries({ ...PHASE_KEYS, ...(this.name === undefined && DRILL_KEYS) });
    const isMeant = (setting: string): boolean => setting === key || setting.endsWith(`.${key}`);
    const [setting, other] = DRILL_SETTINGS.filter(isMeant);
    const found = own.find(([name]) => name === key);
    if (found) return found;
    if (setting && other) throw fail(`write ${setting} or ${other}`);
    if (setting) return [setting, SCHEMA[setting]];
    if (Object.hasOwn(DRILL_KEYS, key)) throw fail(`${key} belongs under [drill]`);
    if (Object.keys(SCHEMA).some(isMeant))
      throw fail(`a plan cannot set ${key}; it may set only ${DRILL_SETTINGS.join(', ')}`);
    const short = DRILL_SETTINGS.map((name) => name.replace(/^\w+\./, ''));
    const nearest = closest(excerpt(key), ['flow', ...own.map(([name]) => name), ...short]);
    throw fail(`unknown key "${excerpt(key)}"; the nearest is ${nearest}`);
  }
}

/** @throws UsageError, which names the line and the cause. */
export function readPlan(file: string): Plan {
  let bytes;
  try {
    bytes = readSmallFile(file, MAX_FILE_BYTES);
  } catch (error) {
    const cause = errorCode(error) === 'ENOENT' ? 'there is no such file' : errorMessage(error);
    throw new UsageError(`cannot read ${file}: ${cause}`);
  }
  return parsePlan(file, bytes);
}

export function parsePlan(file: string, bytes: Buffer): Plan {
  const sections = sectionsOf(file, parseIni(file, bytes));
  const common = sections.find(({ name }) => name === undefined) ?? new Section(file, 0, undefined);
  const phases = sections.flatMap((section) => phaseOf(file, section, common));
  const rounds = common.get('repeat', DRILL_KEYS.repeat) ?? 1;
  if (phases.length === 0) throw planError(file, undefined, 'it has no [phase NAME]');
  if (phases.length > LIMITS.phases)
    throw planError(
      file,
      phases[LIMITS.phases]?.line,
      `at most ${LIMITS.phases} phases are allowed`,
    );
  let totalS = LEAD_IN_S;
  for (const { line, settleS, durationS } of phases) {
    totalS += rounds * (settleS + durationS + DRAIN_S);
    if (totalS > LIMITS.totalS)
      throw planError(
        file,
        line,
        `this takes the drill past the limit of ${LIMITS.totalS / 3600} hours`,
      );
  }
  return {
    file,
    phases,
    rounds,
    isShuffled: common.get('shuffle', DRILL_KEYS.shuffle) ?? rounds > 1,
  };
}

function sectionsOf(file: string, lines: readonly IniLine[]): Section[] {
  const sections: Section[] = [];
  for (const line of lines) {
    const { number, heading, section: lowered } = line;
    const fail = (problem: string): UsageError => planError(file, number, problem);
    const current = sections.at(-1);
    if (heading === undefined) {
      if (!current) throw fail('this must come after a heading, such as [phase first]');
      current.add(line);
      continue;
    }
    const name = /^phase\s+(.+)$/is.exec(heading)?.[1]?.replace(/^"(.+)"$/s, '$1');
    const type = nameOf(LIMITS.nameBytes);
    if (name === undefined && lowered !== 'drill')
      throw fail(`unknown section [${excerpt(heading)}]; allowed: [drill], [phase NAME]`);
    if (name !== undefined && type.parse(name) === undefined)
      throw fail(`a phase needs ${type.allowed}`);
    const twin = sections.find((other) => other.name?.toLowerCase() === name?.toLowerCase());
    if (twin) throw fail(`[${excerpt(heading)}] is already on line ${twin.line}`);
    sections.push(new Section(file, number, name));
  }
  return sections;
}

function phaseOf(file: string, section: Section, common: Section): PlannedPhase[] {
  const { name, line } = section;
  if (name === undefined) return [];
  const time = (key: keyof typeof PHASE_KEYS): number | undefined =>
    section.get(key, PHASE_KEYS[key]) ?? common.get(key, PHASE_KEYS[key]);
  const durationS = time('duration');
  if (durationS === undefined) throw planError(file, line, `the phase "${name}" needs a duration`);
  const flows = [...common.flows, ...section.flows];
  const late = flows.find(({ afterS }) => afterS + 1 > durationS);
  if (late)
    throw planError(file, late.line, `the phase "${name}" is over before this flow has run for 1s`);
  const settings = { ...common.settings, ...section.settings };
  return [{ name, line, settings, settleS: time('settle') ?? DEFAULT_SETTLE_S, durationS, flows }];
}
