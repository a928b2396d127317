import { type FileHandle, open } from 'node:fs/promises';
import { errorCode, errorMessage } from '../../base/failure.ts';
import { Condition, type Log } from '../../base/log.ts';
import { SerialTask } from '../../base/serial-task.ts';
import type { Entry } from '../../model/recording-format.ts';

/** What waits in memory for a card that is slow or full. */
const MAX_WAITING_BYTES = 500_000;
const NEWLINE = 10;

/** A recording's file. It is only ever appended to, and never on the thread that routes. */
export class RecordingWriter {
  readonly trouble: Condition;
  readonly loss: Condition;
  private waiting = '';
  private isFull = false;
  private readonly writing = new SerialTask(() => this.write());

  private constructor(
    readonly file: string,
    private readonly handle: FileHandle,
    /** With what is waiting. */
    public bytes: number,
    private readonly maxBytes: number,
    log: Log,
  ) {
    this.trouble = new Condition(log);
    this.loss = new Condition(log);
  }

  static async open(
    file: string,
    mode: 'new' | 'resume',
    maxBytes: number,
    log: Log,
  ): Promise<RecordingWriter> {
    const handle = await open(file, mode === 'new' ? 'ax+' : 'a+');
    // A FAT-formatted stick has no modes.
    await handle.chmod(0o644).catch(() => undefined);
    const { size } = await handle.stat();
    const writer = new RecordingWriter(file, handle, size, maxBytes, log);
    // A power cut may have left half a line, which must not spoil the next.
    const { buffer } = await handle.read(Buffer.of(NEWLINE), 0, 1, Math.max(0, size - 1));
    if (buffer[0] !== NEWLINE) writer.queue('\n');
    return writer;
  }

  /** Once it is `full`, it takes nothing more. */
  add(entry: Entry): 'kept' | 'lost' | 'full' {
    const line = `${JSON.stringify(entry)}\n`;
    this.isFull ||= this.bytes + Buffer.byteLength(line) > this.maxBytes;
    if (this.isFull) return 'full';
    if (this.waiting.length >= MAX_WAITING_BYTES) {
      this.loss.report(`${this.file} has a gap, from when it could not be written`);
      return 'lost';
    }
    this.queue(line);
    return 'kept';
  }

  /** A failure is logged, and what was not written is tried again next time. */
  flush(): Promise<void> {
    return this.writing.run();
  }

  async close(): Promise<void> {
    await this.flush();
    await this.handle.close().catch(() => undefined);
  }

  private queue(text: string): void {
    this.waiting += text;
    this.bytes += Buffer.byteLength(text);
  }

  private async write(): Promise<void> {
    const { handle, waiting } = this;
    if (waiting === '') return;
    let wholeBytes: number | undefined;
    try {
      wholeBytes = (await handle.stat()).size;
      await handle.appendFile(waiting);
      await handle.datasync();
      this.waiting = this.waiting.slice(waiting.length);
      this.trouble.report(undefined);
    } catch (error) {
      this.trouble.report(`cannot write ${this.file} (${errorCode(error) ?? errorMessage(error)})`);
      if (wholeBytes !== undefined) await handle.truncate(wholeBytes).catch(() => undefined);
    }
  }
}
