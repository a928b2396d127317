import {
  LEAD_MS,
  LINGER_MS,
  MAX_FORESEEN_MS,
  MAX_INTERVAL_MS,
  MAX_RETRY_MS,
  MAX_TRIES,
  type ProbeParameters,
  SPARSE_INTERVALS,
  WRONG_VERDICT_ODDS,
} from './parameters.ts';

const LOSS_GAIN = 1 / 16;
const ROUND_TRIP_GAIN = 1 / 4;
const GAP_GAIN = 1 / 2;

/** What a protocol knows from elsewhere than probes. */
export interface Advice {
  /** The share of round trips that fail. */
  readonly loss: number;
  /** The channel has little room to spare. */
  readonly isCrowded: boolean;
}

export const NO_ADVICE: Advice = { loss: 0, isCrowded: false };

/**
 * Decides when to probe one link or route, and when it is dead. Silence is measured in probes and not in
 * time, so that a stall of our own condemns nobody.
 */
export class Watch {
  /** When the next probe or the verdict is due. */
  dueMs = Infinity;
  advice = NO_ADVICE;
  /** The share of recent probes that went unanswered. */
  loss = 0;
  private usedMs = -Infinity;
  /** The usual time between two uses. */
  private gapMs = 0;
  private probedMs = -Infinity;
  private heardMs = -Infinity;
  private unanswered = 0;
  /** The driver's reports since the last answer. */
  private lostFrames = 0;

  constructor(
    private readonly parameters: ProbeParameters,
    /** A guess, until there are answers. */
    private roundTripMs = 0,
  ) {}

  get misses(): number {
    return this.unanswered;
  }

  use(nowMs: number): void {
    const gapMs = Math.min(nowMs - this.usedMs, 2 * MAX_FORESEEN_MS);
    if (this.usedMs > -Infinity) this.gapMs += (gapMs - this.gapMs) * GAP_GAIN;
    this.usedMs = nowMs;
    if (this.unanswered === 0) this.rest();
  }

  /** Cuts short the wait for the next probe, unless one is on its way. */
  hasten(nowMs: number): void {
    if (this.unanswered === 0) this.dueMs = nowMs;
  }

  /** A lost frame weighs as much as a lost probe. */
  loseFrame(nowMs: number): void {
    this.lostFrames++;
    this.hasten(nowMs);
  }

  /** The neighbour probes us. That shows it to be in range, but not that it hears us. */
  hear(nowMs: number): void {
    this.heardMs = nowMs;
  }

  /** It is not repeated within `queuedMs`, for which it may still be waiting for the radio. */
  recordProbe(nowMs: number, queuedMs = 0): void {
    this.unanswered++;
    this.probedMs = nowMs;
    const waitMs = Math.max(this.roundTripMs / 2, queuedMs, this.parameters.retryMs);
    this.dueMs = nowMs + Math.min(waitMs, MAX_RETRY_MS);
  }

  /** An answer counts however late it is: a queue delays all probes alike. */
  recordAnswer(roundTripMs: number): void {
    const misses = Math.max(0, this.unanswered - 1);
    this.loss = (1 - (1 - this.loss) * (1 - LOSS_GAIN) ** misses) * (1 - LOSS_GAIN);
    this.roundTripMs += (roundTripMs - this.roundTripMs) * ROUND_TRIP_GAIN;
    this.unanswered = this.lostFrames = 0;
    this.rest();
  }

  /** True for one of the misses, a quarter of the way to the verdict. */
  hasBecomeDoubtful(nowMs: number): boolean {
    return this.unanswered === Math.ceil(this.missesNeeded(nowMs) / 4);
  }

  isDead(nowMs: number): boolean {
    // Frames are lost in bursts, so the driver's word can halve the wait and no more.
    return this.unanswered + Math.min(this.lostFrames, this.unanswered) >= this.missesNeeded(nowMs);
  }

  private missesNeeded(nowMs: number): number {
    const { intervalMs, tries } = this.parameters;
    const loss = Math.min(Math.max(this.loss, this.advice.loss), 0.99);
    const forLoss = Math.log(WRONG_VERDICT_ODDS) / Math.log(loss);
    const stillHeard = nowMs - this.heardMs < 2 * intervalMs;
    return stillHeard ? MAX_TRIES : Math.min(Math.max(tries, forLoss), MAX_TRIES);
  }

  private rest(): void {
    const { intervalMs } = this.parameters;
    const { probedMs, usedMs, gapMs } = this;
    if (gapMs <= SPARSE_INTERVALS * intervalMs) {
      const nextMs = probedMs + (this.advice.isCrowded ? MAX_INTERVAL_MS : intervalMs);
      this.dueMs = nextMs <= usedMs + LINGER_MS ? nextMs : Infinity;
      return;
    }
    const waitMs = gapMs < MAX_FORESEEN_MS ? Math.max(0, gapMs - LEAD_MS) : 0;
    this.dueMs =
      probedMs >= usedMs + waitMs ? Infinity : Math.max(probedMs + intervalMs, usedMs + waitMs);
  }
}
