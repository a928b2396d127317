import { printable } from '../../base/failure.ts';

/** What a drill says as it goes. For a program that wants JSON, all of it goes to stderr. */
export class DrillConsole {
  private readonly stream: NodeJS.WriteStream;
  private stage = '';

  constructor(isForProgram: boolean) {
    this.stream = isForProgram ? process.stderr : process.stdout;
    // The drill goes on although its terminal has gone, and its results are still collected.
    this.stream.on('error', () => undefined);
  }

  /** The text is made printable by whoever made it. */
  say(text: string): void {
    this.stream.write(`${this.stream.isTTY ? '\r\x1b[K' : ''}${text}\n`);
  }

  /** A new stage gets a line. On a terminal, the detail is drawn over and over beneath it. */
  progress(stage: string, detail: string): void {
    if (stage !== this.stage) this.say(printable((this.stage = stage)));
    if (this.stream.isTTY) this.stream.write(`\r  ${detail}\x1b[K`);
  }
}
