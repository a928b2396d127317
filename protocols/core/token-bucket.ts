/** Allows a steady rate, and a burst after a rest. */
export class TokenBucket {
  /** The next token is there from this time on. */
  readyMs = -Infinity;
  private readonly intervalMs: number;

  constructor(
    perSecond: number,
    private readonly burst: number,
  ) {
    this.intervalMs = 1000 / perSecond;
  }

  /** False if there is no token. */
  take(nowMs: number): boolean {
    if (nowMs < this.readyMs) return false;
    this.spend(1, nowMs);
    return true;
  }

  /** Takes them even if they are not there, and so runs into debt. */
  spend(tokens: number, nowMs: number): void {
    const fullMs = nowMs - (this.burst - 1) * this.intervalMs;
    this.readyMs = Math.max(this.readyMs, fullMs) + tokens * this.intervalMs;
  }

  giveBack(count: number): void {
    this.readyMs -= count * this.intervalMs;
  }
}
