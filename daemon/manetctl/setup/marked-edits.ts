/**
 * Edits of the configuration that can be taken back, whatever else has been edited since. Each line
 * that is added or set aside carries a mark, and all other bytes stay as they are.
 */
import { encodingOf, type IniLine, LINE_END, parseIni } from '../../config/ini-file.ts';

const ADDED = ' ; by manetctl setup';
const SET_ASIDE = ';before manetctl setup: ';

/** By `section.key`. */
export type Changes = ReadonlyMap<string, string>;

const nameOf = ({ section = '', key = '' }: IniLine): string => `${section}.${key}`;
const isAdded = (line: string): boolean => line.trimEnd().endsWith(ADDED);

/** A file as lines, each with its ending. Unless it is UTF-16, a character is a byte. */
class Lines {
  readonly lines: string[];
  private readonly encoding: ReturnType<typeof encodingOf>;
  private readonly ending: string;

  constructor(
    private readonly file: string,
    bytes: Buffer,
  ) {
    this.encoding = encodingOf(bytes);
    const text = this.inOrder(bytes).toString(this.encoding === 'utf8' ? 'latin1' : 'utf16le');
    this.lines = text.match(new RegExp(`[^\\r\\n]*(?:${LINE_END.source})|[^\\r\\n]+`, 'g')) ?? [];
    this.ending = LINE_END.exec(text)?.[0] ?? '\n';
  }

  get bytes(): Buffer {
    const text = this.lines.join('');
    return this.inOrder(Buffer.from(text, this.encoding === 'utf8' ? 'latin1' : 'utf16le'));
  }

  get parsed(): IniLine[] {
    return parseIni(this.file, this.bytes);
  }

  /** After the line of that number. */
  add(number: number, text: string): void {
    const { lines, ending } = this;
    const before = lines[number - 1];
    if (before !== undefined && !LINE_END.test(before)) lines[number - 1] = before + ending;
    const encoded = this.encoding === 'utf8' ? Buffer.from(text).toString('latin1') : text;
    lines.splice(number, 0, encoded + ADDED + ending);
  }

  private inOrder(bytes: Buffer): Buffer {
    return this.encoding === 'utf16be' ? Buffer.from(bytes).swap16() : bytes;
  }
}

export function applyChanges(file: string, bytes: Buffer, changes: Changes): Buffer {
  const text = new Lines(file, bytes);
  const { lines } = text;
  for (const [name, value] of changes) {
    const [section = '', key = ''] = name.split('.');
    const setting = `${key} = ${quoted(value)}`;
    const present = text.parsed.find((line) => nameOf(line) === name);
    if (present?.value === value) continue;
    if (present) {
      const old = lines[present.number - 1] ?? '';
      text.add(present.number, setting);
      if (isAdded(old)) lines.splice(present.number - 1, 1);
      else lines[present.number - 1] = SET_ASIDE + (lines[present.number - 1] ?? '');
    } else {
      if (!text.parsed.some((line) => line.section === section)) {
        text.add(lines.length, `[${section}]`);
      }
      text.add(placeFor(section, key, text), setting);
    }
  }
  return text.bytes;
}

export function undoChanges(file: string, bytes: Buffer): Buffer {
  const text = new Lines(file, bytes);
  const { lines } = text;
  // From the end, so that numbers hold. A heading stays if the user has put settings under it.
  for (const { number, key } of text.parsed.reverse()) {
    const isInUse = key === undefined && text.parsed.find((line) => line.number > number)?.key;
    if (isAdded(lines[number - 1] ?? '') && !isInUse) lines.splice(number - 1, 1);
  }
  for (const [index, line] of lines.entries()) {
    if (!line.startsWith(SET_ASIDE)) continue;
    lines[index] = line.slice(SET_ASIDE.length);
    const { parsed } = text;
    const restored = parsed.find(({ number }) => number === index + 1);
    const isSetAgain = parsed.some(
      (other) => restored && other !== restored && nameOf(other) === nameOf(restored),
    );
    if (isSetAgain) lines[index] = line;
  }
  return text.bytes;
}

/** Under the comment that shows the key's default, or else after the section's last setting. */
function placeFor(section: string, key: string, { lines, parsed }: Lines): number {
  const own = parsed.filter((line) => line.section === section).map(({ number }) => number);
  const [first = 0] = own;
  const end = parsed.find((line) => line.number > first && line.key === undefined)?.number;
  const shown = lines.slice(first, end).findIndex((line) => line.startsWith(`;${key} =`));
  return shown < 0 ? Math.max(...own) : first + shown + 1;
}

/** `ini` reads what is in double quotes as JSON. A comment may follow only if no quote is inside. */
function quoted(value: string): string {
  if (/^[\w./:, -]*$/.test(value)) return value;
  return JSON.stringify(value).replace(/\\./g, (escape) => (escape === '\\"' ? '\\u0022' : escape));
}
