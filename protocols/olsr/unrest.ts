/** The time constant of the count. It is long enough for a mesh to start within the limit. */
const MEMORY_MS = 30_000;
const MAX_TCS_PER_SECOND = 10;
const MAX_COUNT = (MAX_TCS_PER_SECOND * MEMORY_MS) / 1000;

/**
 * Counts the new TCs of the whole mesh. Where nodes move, or load makes links lossy, every node
 * has news all the time, and sending each piece at once would fill the channel.
 */
export class Unrest {
  /** While it is, only a failure is worth haste. */
  isHigh = false;
  private count = 0;
  private countedMs = 0;
  private calmMs = -Infinity;

  countTc(nowMs: number): void {
    this.count = 1 + this.count * Math.exp((this.countedMs - nowMs) / MEMORY_MS);
    this.countedMs = nowMs;
    this.calmMs = nowMs + MEMORY_MS * Math.log(this.count / MAX_COUNT);
  }

  advance(nowMs: number): void {
    this.isHigh = nowMs < this.calmMs;
  }
}
