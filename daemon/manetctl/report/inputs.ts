/** Turns the arguments of `report` into files that can be read twice. */
import { closeSync, openSync, readdirSync, readSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode, errorMessage } from '../../base/failure.ts';
import { formatSize } from '../../base/small-file.ts';
import type { Scratch } from './scratch.ts';

/** The most that `max_size` in [record] can be. */
const MAX_FILE_BYTES = 4e9;
/** Enough for a folder for each day, and in it one for each node. */
const MAX_DEPTH = 3;

export interface Input {
  /** As people know it. */
  readonly file: string;
  readonly path: string;
  /** A recording that is still being made grows, and both readings must see the same. */
  readonly bytes: number;
  readonly problem?: string;
}

export function inputsOf(names: readonly string[], scratch: Scratch): Input[] {
  return names.flatMap((name) => open(name, scratch, 0));
}

function open(file: string, scratch: Scratch, depth: number): Input[] {
  const refuse = (problem: string): Input[] => [{ file, path: file, bytes: 0, problem }];
  try {
    const stats = statSync(file);
    if (stats.isDirectory()) {
      const found = recordingsIn(file, depth).flatMap((path) => open(path, scratch, depth + 1));
      return found.length > 0 || depth > 0 ? found : refuse('it holds no *.jsonl file');
    }
    if (!stats.isFile() && !stats.isFIFO()) return refuse('it is no file');
    const input = stats.isFile() ? { path: file, bytes: stats.size } : copyPipe(file, scratch);
    if (input.bytes <= MAX_FILE_BYTES) return [{ file, ...input }];
    return refuse(`it is larger than the limit of ${formatSize(MAX_FILE_BYTES)}`);
  } catch (error) {
    return refuse(`cannot be read (${errorCode(error) ?? errorMessage(error)})`);
  }
}

/** A Mac leaves hidden files of the same ending on a stick. */
function recordingsIn(directory: string, depth: number): string[] {
  return readdirSync(directory, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith('.'))
    .filter((one) => (one.isDirectory() ? depth < MAX_DEPTH : /\.jsonl$/i.test(one.name)))
    .map(({ name }) => join(directory, name))
    .sort();
}

function copyPipe(pipe: string, scratch: Scratch): Pick<Input, 'path' | 'bytes'> {
  const [from, to] = [openSync(pipe, 'r'), scratch.open()];
  const buffer = Buffer.allocUnsafe(65_536);
  let bytes = 0;
  for (
    let length;
    bytes <= MAX_FILE_BYTES && (length = readSync(from, buffer)) > 0;
    bytes += length
  ) {
    writeFileSync(to, buffer.subarray(0, length));
  }
  closeSync(from);
  return { path: `/dev/fd/${to}`, bytes };
}
