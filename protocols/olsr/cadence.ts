import type { TokenBucket } from '../core/token-bucket.ts';

/** When one kind of message goes out: at its interval, or early if it has something new to say. */
export class Cadence {
  periodicMs = Infinity;
  private reviewMs = Infinity;
  private content = '';

  /** The bucket limits the early ones. */
  constructor(private readonly early: TokenBucket) {}

  get deadlineMs(): number {
    return Math.min(this.periodicMs, this.reviewMs);
  }

  /** It goes by then, whatever it says. */
  sendBy(atMs: number): void {
    this.periodicMs = Math.min(this.periodicMs, atMs);
  }

  /** Its content may have changed. */
  review(atMs: number): void {
    this.reviewMs = Math.min(this.reviewMs, Math.max(atMs, this.early.readyMs));
  }

  /** It goes early, as if its content had changed. */
  repeat(atMs: number): void {
    this.content = '';
    this.review(atMs);
  }

  stop(): void {
    this.periodicMs = this.reviewMs = Infinity;
  }

  /** At the deadline: why it is to be sent now, if it is. The sender then sets `periodicMs`. */
  judge(content: string, nowMs: number): 'changed' | 'periodic' | undefined {
    const hasChanged = content !== this.content;
    const isPeriodic = nowMs >= this.periodicMs;
    this.content = content;
    this.reviewMs = Infinity;
    if (hasChanged && !isPeriodic) this.early.take(nowMs);
    return hasChanged ? 'changed' : isPeriodic ? 'periodic' : undefined;
  }
}
