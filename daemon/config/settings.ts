import { closest } from 'fastest-levenshtein';
import { UsageError } from '../base/failure.ts';
import { excerpt, type IniLine } from './ini-file.ts';
import type { ValueType } from './values.ts';

/** By `section.key`. */
export type Schema = Record<`${string}.${string}`, ValueType<unknown>>;

type ValueOf<T> = T extends ValueType<infer V> ? V : never;

/** The settings that a file gives, checked against a schema. An empty value is as good as none. */
export class Settings<S extends Schema> {
  /** What may not do as its writer meant. Each names the file and the line. */
  readonly warnings: string[] = [];
  private readonly found = new Map<PropertyKey, { line: number; values: unknown[] }>();
  private readonly types: ReadonlyMap<string, ValueType<unknown>>;

  constructor(
    private readonly file: string,
    lines: readonly IniLine[],
    private readonly schema: S,
  ) {
    this.types = new Map(Object.entries(schema as Schema));
    for (const line of lines) this.accept(line);
  }

  get<N extends keyof S>(name: N): ValueOf<S[N]> | undefined {
    return this.getAll(name)[0];
  }

  /** For a setting that may be repeated. */
  getAll<N extends keyof S>(name: N): ValueOf<S[N]>[] {
    return (this.found.get(name)?.values ?? []) as ValueOf<S[N]>[];
  }

  /** A copy, with these texts in place of the file's. @throws UsageError */
  overlaidWith(overlay: Readonly<Record<string, string>>): Settings<S> {
    const copy = new Settings(this.file, [], this.schema);
    for (const [name, found] of this.found) if (!(name in overlay)) copy.found.set(name, found);
    for (const [name, value] of Object.entries(overlay)) {
      const [section, key] = name.split('.');
      copy.accept({ number: 0, section, key, value, cutValue: value });
    }
    return copy;
  }

  /** An error about a setting, at its line if the file has it. */
  error(name: keyof S & string, problem: string): UsageError {
    return new UsageError(this.describe(name, problem));
  }

  warn(name: keyof S & string, problem: string): void {
    this.warnings.push(this.describe(name, problem));
  }

  private describe(name: string, problem: string): string {
    return `${this.place(this.found.get(name)?.line)}: ${describeSetting(name)} ${problem}`;
  }

  private accept(line: IniLine): void {
    const { number, section, key } = line;
    const names = [...this.types.keys()];
    const home = names.find((name) => name.split('.')[1] === key);
    if (section === undefined) {
      const heading = home?.split('.')[0] ?? 'mesh';
      const problem = `"${excerpt(key ?? '')}" must come after a heading, such as [${heading}]`;
      throw this.errorAt(number, problem);
    }
    const keys = names.flatMap((name) =>
      name.startsWith(`${section}.`) ? name.slice(section.length + 1) : [],
    );
    if (keys.length === 0) {
      const sections = [...new Set(names.map((name) => `[${name.split('.', 1).join()}]`))];
      throw this.errorAt(
        number,
        `unknown section [${excerpt(section)}]; the nearest is ${closest(`[${section}]`, sections)}; ` +
          `allowed: ${sections.join(', ')}`,
      );
    }
    if (key === undefined) return;

    const name = `${section}.${key}`;
    const type = this.types.get(name);
    if (!type) {
      const nearest = home ? describeSetting(home) : closest(key, keys);
      throw this.errorAt(
        number,
        `unknown key "${excerpt(key)}" in [${section}]; the nearest is ${nearest}; ` +
          `allowed: ${keys.join(', ')}`,
      );
    }
    const earlier = this.found.get(name);
    const { times = 1 } = type;
    if (earlier && (times === 1 || earlier.values.length === times)) {
      const excess =
        times === 1 ? `on line ${earlier.line}; keep one` : `${times} times, which is the limit`;
      throw this.errorAt(number, `${describeSetting(name)} is already set ${excess}`);
    }
    const isWhole = type.text === 'name' && type.parse(line.value) !== undefined;
    const value = isWhole ? line.value : line.cutValue;
    const parsed = value === '' ? undefined : type.parse(value);
    if (value !== '' && parsed === undefined) {
      throw this.errorAt(
        number,
        `${describeSetting(name)} cannot be "${excerpt(value)}"; allowed: ${type.allowed}`,
      );
    }
    const values = (earlier?.values ?? []).concat(parsed === undefined ? [] : [parsed]);
    this.found.set(name, { line: number, values });
    const doubt = type.text && doubtAbout(value, line);
    if (doubt) this.warnings.push(this.describe(name, doubt));
  }

  private errorAt(line: number, message: string): UsageError {
    return new UsageError(`${this.place(line)}: ${message}`);
  }

  private place(line: number | undefined): string {
    return line === undefined ? this.file : `${this.file}:${line}`;
  }
}

/** Only a ; with a space after it is surely a comment: "Shelter #2" may well be a name. */
function doubtAbout(read: string, { value, cutValue, comment = '' }: IniLine): string | undefined {
  const reading = `is read as "${excerpt(read)}"`;
  if (read !== cutValue) {
    return `${reading}, where manetd 0.1.0 reads "${excerpt(cutValue)}"; in quotes, both read it alike`;
  }
  if (read === value && !/^(#|;\S)/.test(comment)) return undefined;
  return `${reading}, and the rest as a comment; put the value in quotes to say which is meant`;
}

export function describeSetting(name: string): string {
  return name.replace(/^(\w+)\./, '[$1] ');
}
