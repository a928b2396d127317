/** Queues and retries only ever slow a packet pair, so the fastest of a few is the link's speed. */
const KEPT_SAMPLES = 4;
const LEAST_SAMPLES = 3;
const FIRST_INTERVAL_MS = 1000;
const INTERVAL_MS = 10_000;
/** A link that routes have left for being slow is then tried again. */
const MEMORY_MS = 300_000;

/** A link's bit rate, from packet pairs (Draves, Padhye and Zill) or from the driver. */
export class SpeedMeter {
  /** Undefined until there are enough samples. */
  kbps: number | undefined;
  private samples: number[] = [];
  private attempts = 0;
  private attemptedMs = -Infinity;

  /** When it wants another sample. One that never comes is not asked for any sooner. */
  get dueMs(): number {
    return this.attemptedMs + (this.attempts < LEAST_SAMPLES ? FIRST_INTERVAL_MS : INTERVAL_MS);
  }

  expire(nowMs: number): void {
    if (this.attempts === 0 || nowMs < this.attemptedMs + MEMORY_MS) return;
    [this.kbps, this.samples, this.attempts] = [undefined, [], 0];
  }

  attempt(nowMs: number): void {
    this.attempts++;
    this.attemptedMs = nowMs;
  }

  /** While the driver tells, no packet pair is needed. */
  takeFromDriver(kbps: number, nowMs: number): void {
    this.attempts = Math.max(this.attempts, LEAST_SAMPLES);
    this.attemptedMs = nowMs;
    this.record(kbps);
  }

  record(kbps: number): void {
    this.samples = [kbps, ...this.samples].slice(0, KEPT_SAMPLES);
    if (this.samples.length >= LEAST_SAMPLES) this.kbps = Math.max(...this.samples);
  }
}
