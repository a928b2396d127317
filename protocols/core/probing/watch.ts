import {
  LINGER_MS,
  MAX_RETRY_MS,
  MAX_TRIES,
  type ProbeParameters,
  WRONG_VERDICT_ODDS,
} from './parameters.ts';

const LOSS_GAIN = 1 / 16;
const ROUND_TRIP_GAIN = 1 / 4;

/**
 * Decides when to probe one link or route, and when it is dead. Silence is measured in probes and not in
 * time, so that a stall of our own condemns nobody.
 */
export class Watch {
  /** When the next probe or the verdict is due. */
  dueMs = Infinity;
  /** The share of round trips that is known to fail, from elsewhere than probes. */
  knownLoss = 0;
  private usedMs = -Infinity;
  private probedMs = -Infinity;
  private heardMs = -Infinity;
  private unanswered = 0;
  /** The driver's reports since the last answer. */
  private lostFrames = 0;
  private loss = 0;

  constructor(
    private readonly parameters: ProbeParameters,
    /** A guess, until there are answers. */
    private roundTripMs = 0,
  ) {}

  use(nowMs: number): void {
    this.usedMs = nowMs;
    if (this.unanswered === 0) this.rest();
  }

  /** A lost frame weighs as much as a lost probe, and cuts short the wait for the next probe. */
  loseFrame(nowMs: number): void {
    this.lostFrames++;
    if (this.unanswered === 0) this.dueMs = nowMs;
  }

  /** The neighbour probes us. That shows it to be in range, but not that it hears us. */
  hear(nowMs: number): void {
    this.heardMs = nowMs;
  }

  recordProbe(nowMs: number): void {
    this.unanswered++;
    this.probedMs = nowMs;
    this.dueMs =
      nowMs + Math.min(Math.max(this.roundTripMs / 2, this.parameters.retryMs), MAX_RETRY_MS);
  }

  /** An answer counts however late it is: a queue delays all probes alike. */
  recordAnswer(roundTripMs: number): void {
    const misses = Math.max(0, this.unanswered - 1);
    this.loss = (1 - (1 - this.loss) * (1 - LOSS_GAIN) ** misses) * (1 - LOSS_GAIN);
    this.roundTripMs += (roundTripMs - this.roundTripMs) * ROUND_TRIP_GAIN;
    this.unanswered = this.lostFrames = 0;
    this.rest();
  }

  isDead(nowMs: number): boolean {
    const { intervalMs, tries } = this.parameters;
    const loss = Math.min(Math.max(this.loss, this.knownLoss), 0.99);
    const forLoss = Math.log(WRONG_VERDICT_ODDS) / Math.log(loss);
    const stillHeard = nowMs - this.heardMs < 2 * intervalMs;
    const needed = stillHeard ? MAX_TRIES : Math.min(Math.max(tries, forLoss), MAX_TRIES);
    // Frames are lost in bursts, so the driver's word can halve the wait and no more.
    return this.unanswered + Math.min(this.lostFrames, this.unanswered) >= needed;
  }

  private rest(): void {
    const nextMs = this.probedMs + this.parameters.intervalMs;
    this.dueMs = nextMs <= this.usedMs + LINGER_MS ? nextMs : Infinity;
  }
}
