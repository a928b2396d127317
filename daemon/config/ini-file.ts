import { unsafe as unquote } from 'ini';
import { errorCode, errorMessage, UsageError } from '../base/failure.ts';
import { readSmallFile } from '../base/small-file.ts';

/** A heading has no key. Section names and keys are in lower case. */
export interface IniLine {
  readonly number: number;
  readonly section: string | undefined;
  /** A heading's text, as it is written. */
  readonly heading?: string;
  readonly key?: string;
  /** A ; or # inside a word is part of it. */
  readonly value: string;
  /** Up to the first ; or # outside quotes, which is how release 0.1.0 reads every value. */
  readonly cutValue: string;
  readonly comment?: string;
}

const MAX_FILE_BYTES = 1_000_000;

const HEADING = /^\[([^\]]*)\]\s*(?:[;#].*)?$/;
const SETTING = /^([^=]+)=(.*)$/s;
const QUOTED_THEN_COMMENT = /^("[^"]*"|'[^']*')\s*[;#].*$/s;
const QUOTED = /^(".*"|'.*')$/s;
const COMMENT = /(?:(?<!\S)[;#]|(?<!\\)[;#]\s).*/s;

const READ_CURES: Record<string, string> = {
  ENOENT: 'there is no such file. Create it, or name another with --config',
  EACCES: 'permission denied. Run as root, or make it readable',
  EISDIR: 'it is a directory. Name the file with --config',
};

export const LINE_END = /\r{0,4}\n|\r/;

export function readConfigFile(file: string): Buffer {
  try {
    return readSmallFile(file, MAX_FILE_BYTES);
  } catch (error) {
    const cause = READ_CURES[errorCode(error) ?? ''] ?? errorMessage(error);
    throw new UsageError(`cannot read ${file}: ${cause}`);
  }
}

/** UTF-8, or UTF-16 as Notepad saves it. Other encodings matter only inside comments. */
export function encodingOf(bytes: Buffer): 'utf8' | 'utf16le' | 'utf16be' {
  if (bytes.length % 2 !== 0) return 'utf8';
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0) return 'utf16be';
  return (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0 ? 'utf16le' : 'utf8';
}

export function decodeText(bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  return encoding === 'utf16be'
    ? Buffer.from(bytes).swap16().toString('utf16le')
    : bytes.toString(encoding);
}

/**
 * Goes line by line, leaving quotes, escapes and comments to `ini`. Its whole-file parser keeps no
 * line numbers, and lets a repeated key or a broken line pass in silence.
 */
export function parseIni(file: string, bytes: Buffer): IniLine[] {
  const lines: IniLine[] = [];
  let section: string | undefined;
  for (const [index, untrimmed] of decodeText(bytes).split(LINE_END).entries()) {
    const number = index + 1;
    // This also removes a byte-order mark and full-width spaces.
    const line = untrimmed.trim();
    if (line === '' || /^[;#]/.test(line)) continue;

    const [, heading] = HEADING.exec(line) ?? [];
    const [, key, value = ''] = SETTING.exec(line) ?? [];
    if (heading !== undefined) {
      section = heading.trim().toLowerCase();
      lines.push({ number, section, heading: heading.trim(), value: '', cutValue: '' });
    } else if (key !== undefined) {
      lines.push({ number, section, key: key.trim().toLowerCase(), ...readValue(value.trim()) });
    } else {
      throw new UsageError(
        `${file}:${number}: cannot understand "${excerpt(line)}"; ` +
          'a line is a [section], a key = value, or a ; comment',
      );
    }
  }
  return lines;
}

function readValue(text: string): Pick<IniLine, 'value' | 'cutValue' | 'comment'> {
  // `ini` decodes what is in single quotes as JSON, and may return a number.
  const decode = (raw: string): string => {
    const decoded: unknown = unquote(raw);
    return String(decoded).trim();
  };
  const bare = text.replace(QUOTED_THEN_COMMENT, '$1');
  const cutValue = decode(bare);
  if (QUOTED.test(bare)) return { value: cutValue, cutValue };
  const escaped = text
    .replace(COMMENT, '')
    .replace(/\\.|([;#])/gs, (all, mark) => (mark ? `\\${all}` : all));
  return { value: decode(escaped), cutValue, comment: COMMENT.exec(text)?.[0] };
}

/** For a message. A key that was pasted into the file by mistake must not reach the log. */
export function excerpt(text: string, maxChars = 120): string {
  return text.replace(/[\da-f]{32,}/gi, '…').slice(0, maxChars);
}
