/** Room on the disk, for what would not fit a Pi's memory. */
import { closeSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import type { Progress } from './progress.ts';

const BUCKETS = 128;
const CHUNK_CHARS = 16_384;

/** Files without names, which go with the process however it ends. */
export class Scratch {
  private readonly descriptors: number[] = [];

  /** Not /tmp, which a Pi may keep in memory. */
  constructor(private readonly directory: string) {}

  open(): number {
    const path = `${this.directory}/.manetctl-${process.pid}-${Math.random()}`;
    const fd = openSync(path, 'wx+', 0o600);
    rmSync(path);
    this.descriptors.push(fd);
    return fd;
  }

  close(): void {
    for (const fd of this.descriptors.splice(0)) closeSync(fd);
  }
}

interface Bucket {
  waiting: string;
  readonly chunks: [position: number, bytes: number][];
}

/** Sorts rows by their time. It is a bucket sort, with one bucket in memory at a time. */
export class TimeSorter<Row> {
  size = 0;
  private readonly buckets = Array.from({ length: BUCKETS }, (): Bucket => ({
    waiting: '',
    chunks: [],
  }));
  private fd: number | undefined;
  private bytes = 0;

  constructor(
    private readonly timeOf: (row: Row) => number,
    private readonly durationS: number,
    private readonly scratch: Scratch,
  ) {}

  add(row: Row): void {
    const index = Math.floor((BUCKETS * this.timeOf(row)) / (this.durationS + 1));
    const bucket = this.buckets[Math.max(0, Math.min(index, BUCKETS - 1))];
    if (!bucket) return;
    this.size++;
    bucket.waiting += `,${JSON.stringify(row)}`;
    if (bucket.waiting.length < CHUNK_CHARS) return;
    const chunk = Buffer.from(bucket.waiting);
    writeFileSync((this.fd ??= this.scratch.open()), chunk);
    bucket.chunks.push([this.bytes, chunk.length]);
    bucket.waiting = '';
    this.bytes += chunk.length;
  }

  /** Rows of one time keep their order. */
  *sorted(progress?: Progress): Generator<Row> {
    for (const { chunks, waiting } of this.buckets) {
      const texts = [...chunks.map(([position, bytes]) => this.read(position, bytes)), waiting];
      const rows = texts.flatMap((text) => JSON.parse(`[${text.slice(1)}]`) as Row[]);
      yield* rows.sort((a, b) => this.timeOf(a) - this.timeOf(b));
      progress?.advance(rows.length);
    }
  }

  private read(position: number, bytes: number): string {
    const chunk = Buffer.allocUnsafe(bytes);
    readSync(this.fd ?? -1, chunk, 0, bytes, position);
    return chunk.toString();
  }
}
