const REDRAW_MS = 200;

/** One line that is drawn again and again. It is silent unless stderr is a terminal. */
export class Progress {
  private stage = '';
  private total = 0;
  private done = 0;
  private drawnMs = -Infinity;

  begin(stage: string, total: number): void {
    [this.stage, this.total, this.done, this.drawnMs] = [stage, total, 0, -Infinity];
    this.advance(0);
  }

  advance(amount: number): void {
    this.done += amount;
    if (!process.stderr.isTTY || performance.now() < this.drawnMs + REDRAW_MS) return;
    this.drawnMs = performance.now();
    const percent = Math.min(100, Math.floor((100 * this.done) / Math.max(1, this.total)));
    process.stderr.write(`\r${this.stage}: ${percent}%\x1b[K`);
  }

  end(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
  }
}
