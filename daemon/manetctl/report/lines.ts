import { closeSync, openSync, readSync } from 'node:fs';

/** No line of a recording comes near it. */
const MAX_LINE_BYTES = 4_000_000;
const NEWLINE = 10;

/** Bytes of a file, from the one up to the other. */
export interface Span {
  readonly start: number;
  end: number;
}

export interface Line extends Span {
  readonly text: string;
}

/** A line that is too long comes cut short, so that no file can exhaust the memory. */
export function* linesOf(file: string, spans: readonly Span[]): Generator<Line> {
  const buffer = Buffer.allocUnsafe(MAX_LINE_BYTES);
  const fd = openSync(file, 'r');
  try {
    for (const { start, end } of spans) {
      let isCut = false;
      for (let at = start, length; at < end;) {
        length = readSync(fd, buffer, 0, Math.min(buffer.length, end - at), at);
        if (length === 0) break;
        const chunk = buffer.subarray(0, length);
        let from = 0;
        while (from < length) {
          const newline = chunk.indexOf(NEWLINE, from);
          // The rest is read again, with what follows it.
          if (newline < 0 && from > 0) break;
          const to = newline < 0 ? length : newline + 1;
          if (!isCut)
            yield { text: chunk.toString('utf8', from, to), start: at + from, end: at + to };
          isCut = newline < 0;
          from = to;
        }
        at += from;
      }
    }
  } finally {
    closeSync(fd);
  }
}
