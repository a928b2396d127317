import { sequenceLead } from '../sequence.ts';

/** Time constants, in the sender's intervals. The long one suits nodes that stand, the short walkers. */
const MEMORY_INTERVALS = { long: 25, short: 3.5 };
/** Until this many packets are heard, those still to come count as half lost. */
const YOUNG_PACKETS = 4;
const BURST_WEIGHT = { long: 0.01, short: 0.2 };
/** A wider gap in packet sequence numbers, or a leap back, means that the sender restarted. */
const MAX_GAP = 256;
/** How many later packets may overtake one. */
const REORDER_WINDOW = 8;
/** A run of losses with lower odds than this is an outage, and counts as one loss once it is over. */
const OUTAGE_ODDS = 1e-6;
/** No link is taken to be better than this when chance is judged. */
const LEAST_LOSS = 0.05;
/** A periodic packet is missed when it is this many intervals late. */
const GRACE_INTERVALS = 0.25;

class MovingAverage {
  private sent = 0;
  private lost = 0;
  private lastWeight = 0;

  constructor(private readonly memoryIntervals: number) {}

  /** One packet has come after so many losses. Each has this weight. */
  add(losses: number, weight: number, elapsedIntervals: number): void {
    const kept = Math.exp(-elapsedIntervals / this.memoryIntervals);
    this.sent = this.sent * kept + (losses + 1) * weight;
    this.lost = this.lost * kept + losses * weight;
    this.lastWeight = weight;
  }

  /** One of the latest losses has come after all. */
  takeBack(): void {
    this.lost = Math.max(0, this.lost - this.lastWeight);
  }

  lossWith(missed: number): number {
    return this.lost + missed > 0 ? (this.lost + missed) / (this.sent + missed) : 0;
  }
}

/** How a link's recent loss stands to its usual loss. */
export interface Trend {
  readonly usual: number;
  readonly recent: number;
  /** Of `recent` about `usual`, if chance alone moved it. */
  readonly variance: number;
}

/** Measures the share of a neighbour's broadcasts that are lost, from the gaps in their numbers. */
export class LossMeter {
  private readonly long = new MovingAverage(MEMORY_INTERVALS.long);
  private readonly short = new MovingAverage(MEMORY_INTERVALS.short);
  private heard = 0;
  private lastSequence = 0;
  /** One bit for each recent packet, set if it was lost. */
  private history = 0;
  private heardMs = -Infinity;
  private intervalMs = 1;

  get hasHeard(): boolean {
    return this.heard > 0;
  }

  get isYoung(): boolean {
    return this.heard < YOUNG_PACKETS;
  }

  /** The last few packets came with no loss between them. */
  get isSteady(): boolean {
    return !this.isYoung && this.history % 2 ** YOUNG_PACKETS === 0;
  }

  /** The packets that should have come since the last one. */
  missedAt(nowMs: number): number {
    if (!this.hasHeard) return 0;
    return Math.max(0, Math.floor((nowMs - this.heardMs) / this.intervalMs - GRACE_INTERVALS));
  }

  nextMissMs(nowMs: number): number {
    if (!this.hasHeard) return Infinity;
    return this.heardMs + (this.missedAt(nowMs) + 1 + GRACE_INTERVALS) * this.intervalMs + 1;
  }

  /** As it would be with so many more losses. */
  trend(missed = 0): Trend {
    const doubt = Math.max(0, 1 - this.heard / YOUNG_PACKETS) / 2;
    const usual = Math.max(this.long.lossWith(missed), doubt);
    const recent = Math.max(this.short.lossWith(missed), doubt);
    const mean = Math.min(Math.max((usual + recent) / 2, 0.02), 0.98);
    return { usual, recent, variance: (mean * (1 - mean)) / (4 * MEMORY_INTERVALS.short) };
  }

  /** For packets that were missed before the first was heard. */
  presume(losses: number): void {
    for (const average of [this.long, this.short]) average.add(losses, 1, 0);
  }

  /** The sender sends at least every `intervalMs`. All since its last packet has this weight. */
  receive(sequence: number, intervalMs: number, weight: number, nowMs: number): void {
    const gap = this.hasHeard ? sequenceLead(sequence, this.lastSequence) - 1 : 0;
    if (gap < 0 && gap >= -REORDER_WINDOW) {
      this.countLate(-gap - 1);
      return;
    }
    const missed = gap < 0 || gap > MAX_GAP ? 0 : gap;
    const losses = this.isOutage(missed) ? 1 : missed;
    const intervals = this.hasHeard ? (nowMs - this.heardMs) / intervalMs : 0;
    const spacing = Math.min(intervals / (missed + 1), 1);
    const elapsed = (losses + 1) * spacing * weight;
    // The packets of a burst meet the same collisions, and so say little, and that not for long.
    this.long.add(losses, Math.max(spacing * weight, BURST_WEIGHT.long), elapsed);
    this.short.add(losses, Math.max(spacing, BURST_WEIGHT.short) * weight, elapsed);

    const run = Math.min(missed, REORDER_WINDOW);
    this.history = ((this.history << (run + 1)) | ((2 ** run - 1) << 1)) % 2 ** REORDER_WINDOW;
    this.heard++;
    this.lastSequence = sequence;
    this.heardMs = nowMs;
    this.intervalMs = intervalMs;
  }

  private isOutage(missed: number): boolean {
    const { usual, recent } = this.trend();
    return Math.max(usual, recent, LEAST_LOSS) ** missed < OUTAGE_ODDS;
  }

  /** A packet that was overtaken has been counted as lost. */
  private countLate(behind: number): void {
    if ((this.history & (1 << behind)) === 0) return;
    this.history ^= 1 << behind;
    for (const average of [this.long, this.short]) average.takeBack();
  }
}
