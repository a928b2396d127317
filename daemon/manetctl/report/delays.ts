import type { Tally } from '../../model/report.ts';

/** A node records tenths of a millisecond, and waits 2 s for an answer. */
const BINS_PER_MS = 10;
const MAX_BINS = 32_768;

/** Counts pings in a histogram, which gives exact quantiles in little memory. */
export class PingCount {
  private sent = 0;
  private answered = 0;
  private bins = new Uint32Array(0);
  /** The times that fall in no bin. */
  private readonly others = new Map<number, number>();

  get tally(): Tally {
    return { sent: this.sent, lost: this.sent - this.answered, medianMs: this.delayAt(0.5) };
  }

  add(rttMs: number | null): void {
    this.sent++;
    if (rttMs === null) return;
    this.answered++;
    const bin = Math.round(rttMs * BINS_PER_MS);
    if (bin >= MAX_BINS || bin / BINS_PER_MS !== rttMs) {
      this.others.set(rttMs, (this.others.get(rttMs) ?? 0) + 1);
      return;
    }
    if (bin >= this.bins.length) {
      const wider = new Uint32Array(Math.min(2 * bin + 1, MAX_BINS));
      wider.set(this.bins);
      this.bins = wider;
    }
    this.bins[bin] = (this.bins[bin] ?? 0) + 1;
  }

  /** As `quantile`. Null if none came back. */
  delayAt(share: number): number | null {
    const counts = [...this.others];
    this.bins.forEach((count, bin) => count > 0 && counts.push([bin / BINS_PER_MS, count]));
    let left = Math.ceil(share * this.answered);
    const found = counts.sort(([a], [b]) => a - b).find(([, count]) => (left -= count) <= 0);
    return found?.[0] ?? null;
  }
}
