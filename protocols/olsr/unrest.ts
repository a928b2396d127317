/** The time constant of the count. It is long enough for a mesh to start within the limit. */
const MEMORY_MS = 30_000;
const MAX_TCS_PER_SECOND = 10;

/**
 * Counts the new TCs of the whole mesh. Where nodes move, or load makes links lossy, every node
 * has news all the time, and sending each piece at once would fill the channel.
 */
export class Unrest {
  /** While it is, only a failure is worth haste. */
  isHigh = false;
  private count = 0;
  private countedMs = 0;

  countTc(): void {
    this.count++;
  }

  advance(nowMs: number): void {
    this.count *= Math.exp((this.countedMs - nowMs) / MEMORY_MS);
    this.countedMs = nowMs;
    this.isHigh = this.count > (MAX_TCS_PER_SECOND * MEMORY_MS) / 1000;
  }
}
