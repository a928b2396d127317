import { createReadStream } from 'node:fs';

/** No line of a recording comes near it. */
const MAX_LINE_CHARS = 10_000_000;

/** A line that is too long comes cut short, so that no file can exhaust the memory. */
export async function* linesOf(file: string): AsyncGenerator<string> {
  let line = '';
  for await (const chunk of createReadStream(file, 'utf8') as AsyncIterable<string>) {
    for (const [index, piece] of chunk.split('\n').entries()) {
      if (index > 0) {
        yield line;
        line = '';
      }
      if (line.length < MAX_LINE_CHARS) line += piece;
    }
  }
  yield line;
}
