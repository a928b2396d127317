import { open, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import * as v from 'valibot';
import { mix32 } from '../../../protocols/core/random.ts';
import { makeDirectories } from '../../base/directories.ts';
import { errorCode, errorMessage, Failure } from '../../base/failure.ts';
import type { Log } from '../../base/log.ts';
import type { Config } from '../../config/config.ts';
import { whyVolatile } from '../../linux/storage.ts';
import { readIfPresent } from '../../linux/sysfs.ts';
import type { RecordingStatus } from '../../model/control-protocol.ts';
import type { DaemonView } from '../daemon-view.ts';
import { MAX_PINGED, Run } from './run.ts';
import { RecordingWriter } from './writer.ts';

/** What a restarted daemon needs to go on with a recording. */
const BOOKMARK = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({
    file: v.pipe(v.string(), v.endsWith('.jsonl')),
    nodes: v.array(v.pipe(v.string(), v.ipv4())),
  }),
);

const IDLE: RecordingStatus = {
  recording: false,
  file: null,
  bytes: 0,
  nodes: [],
  problem: null,
  warning: null,
};

/** Starts, stops and resumes the recording. Its commands are carried out one at a time. */
export class Recorder {
  private current: { readonly run: Run; readonly bookmark: string } | undefined;
  private last = IDLE;
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly config: () => Pick<Config, 'record' | 'socket'>,
    private readonly view: () => DaemonView,
    private readonly log: Log,
  ) {}

  get status(): RecordingStatus {
    if (!this.current) return this.last;
    const { writer, pinged } = this.current.run;
    const problem = writer.trouble.problem ?? writer.loss.problem ?? null;
    const { file, bytes } = writer;
    const warning = whyVolatile(dirname(file)) ?? null;
    return { recording: true, file, bytes, nodes: [...pinged], problem, warning };
  }

  /** This and the next two reject with a Failure. */
  start(nodes: readonly string[]): Promise<RecordingStatus> {
    return this.inTurn(async () => {
      if (this.current)
        throw new Failure(`already recording to ${this.current.run.writer.file}; stop that first`);
      if (nodes.length > MAX_PINGED) throw new Failure(`give at most ${MAX_PINGED} nodes`);
      const { directory } = this.config().record;
      const address = this.view().reports.summary().address ?? 'node';
      const file = `${directory}/${address}-${new Date().toISOString().replace(/[-:]/g, '')}.jsonl`;
      try {
        makeDirectories(directory);
        await writeDurably(this.bookmark, JSON.stringify({ file, nodes }));
        await this.begin(file, nodes, 'new');
      } catch (error) {
        await rm(this.bookmark, { force: true }).catch(() => undefined);
        const cause = errorCode(error) ?? errorMessage(error);
        throw new Failure(`cannot record in ${directory} (${cause}); see "directory" in [record]`);
      }
    });
  }

  stop(): Promise<RecordingStatus> {
    return this.inTurn(() => this.finish(this.running, null));
  }

  mark(text: string): Promise<RecordingStatus> {
    return this.inTurn(() => this.running.run.mark(text));
  }

  /** Goes on with the recording that the daemon before this one was making, if any. Commands wait for that. */
  async resumeAfter(starting: Promise<void>): Promise<void> {
    await this.inTurn(async () => {
      const [{ status }] = await Promise.allSettled([starting]);
      if (status === 'rejected') return;
      const text = readIfPresent(this.bookmark);
      if (text === undefined) return;
      const { file, nodes } = v.parse(BOOKMARK, text);
      await this.begin(file, nodes, 'resume');
    }).catch((error: unknown) => {
      const problem = `cannot go on with the recording in ${this.bookmark}: ${errorMessage(error)}`;
      this.last = { ...IDLE, problem };
      this.log.warn(problem);
    });
  }

  /** After a reload. The recording keeps its file, but the next daemon may look elsewhere for it. */
  async followSettings(): Promise<void> {
    await this.inTurn(async () => {
      const { current, bookmark } = this;
      if (!current || current.bookmark === bookmark) return;
      makeDirectories(this.config().record.directory);
      await writeDurably(bookmark, readIfPresent(current.bookmark) ?? '');
      this.current = { ...current, bookmark };
      await rm(current.bookmark);
    }).catch((error: unknown) => {
      this.log.warn(`the recording may not go on after a restart: ${errorMessage(error)}`);
    });
  }

  /** For the daemon's own end. The next one resumes. */
  async suspend(): Promise<void> {
    await this.inTurn(async () => {
      await this.current?.run.end();
      this.current = undefined;
    });
  }

  private get running(): NonNullable<Recorder['current']> {
    if (this.current) return this.current;
    throw new Failure(this.last.problem ?? 'not recording: "manetctl record start" begins');
  }

  /** Daemons that share a directory differ in their sockets. */
  private get bookmark(): string {
    const { record, socket } = this.config();
    const hash = Buffer.from(socket).reduce((mixed, byte) => mix32(mixed ^ byte), 0);
    return `${record.directory}/.recording-${hash.toString(16)}`;
  }

  private async begin(
    file: string,
    nodes: readonly string[],
    mode: 'new' | 'resume',
  ): Promise<void> {
    const { maxBytes } = this.config().record;
    const writer = await RecordingWriter.open(file, mode, maxBytes, this.log);
    const onFull = (): void =>
      void this.inTurn(async () => {
        const problem = `the recording ${writer.file} has ended at "max_size" in [record]`;
        if (this.current?.run.writer === writer) await this.finish(this.current, problem);
      });
    try {
      this.current = { run: new Run(writer, nodes, this.view, onFull), bookmark: this.bookmark };
    } finally {
      await (this.current ? writer.flush() : writer.close());
    }
    this.log.info(`recording to ${writer.file}`);
  }

  private async finish(
    { run, bookmark }: NonNullable<Recorder['current']>,
    problem: string | null,
  ): Promise<void> {
    await run.end();
    const { status } = this;
    this.last = { ...status, recording: false, problem: problem ?? status.problem };
    this.current = undefined;
    if (problem) this.log.warn(problem);
    await rm(bookmark, { force: true }).catch((error: unknown) =>
      this.log.warn(`cannot remove ${bookmark}: ${errorMessage(error)}`),
    );
  }

  private inTurn(task: () => Promise<void>): Promise<RecordingStatus> {
    const done = this.queue.then(task).then(() => this.status);
    this.queue = done.catch(() => undefined);
    return done;
  }
}

async function writeDurably(file: string, text: string): Promise<void> {
  const handle = await open(file, 'w');
  try {
    await handle.writeFile(text);
    await handle.sync();
  } finally {
    await handle.close();
  }
}
