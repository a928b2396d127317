import {
  ACK_WAIT_MS,
  ACKED_INTERVAL_MS,
  LINGER_MS,
  LOST_FRAME_MISSES,
  MAX_FORESEEN_MS,
  MAX_RETRY_MS,
  MAX_TRIES,
  PASSIVE_INTERVALS,
  type ProbeParameters,
  ROUND_TRIPS_APART,
  SPARSE_INTERVALS,
  WRONG_VERDICT_ODDS,
} from './parameters.ts';

const LOSS_GAIN = 1 / 16;
const ROUND_TRIP_GAIN = 1 / 4;
const GAP_GAIN = 1 / 2;
const QUEUE_GROWTH = 1 / 16;

/**
 * Decides when to probe one link or route, and when it is dead. Silence is measured in probes and not in
 * time, so that a stall of our own condemns nobody.
 */
export class ProbeSession {
  /** When the next probe or the verdict is due. */
  dueMs = Infinity;
  /** How many times the usual interval it waits. */
  slowdown = 1;
  /** In place of the parameters' own. */
  retryMs: number | undefined;
  /** The share of round trips that fail, as known from elsewhere than probes. */
  expectedLoss = 0;
  /** The share of recent probes that went unanswered. */
  loss = 0;
  /** The neighbour has been asking for us in vain, since our own probes last got through. */
  isRetrying = false;
  private usedMs = -Infinity;
  /** When the present spell of traffic began. */
  private usedSinceMs = -Infinity;
  /** The usual time between two uses. */
  private gapMs = 0;
  private probedMs = -Infinity;
  private heardMs = -Infinity;
  private unanswered = 0;
  /** Our last probe was answered, and the neighbour has not had to repeat one since. */
  private isSound = false;
  /** The driver's reports since the last answer. */
  private lostFrames = 0;
  /** The driver has reported frames as acknowledged, since the last probe. */
  private isAcked = false;

  constructor(
    private readonly parameters: ProbeParameters,
    /** A guess, until there are answers. */
    private roundTripMs = 0,
    /** The interval grows to this where probes take long. By default it stays as it is set. */
    private readonly longestMs = parameters.intervalMs,
    /** How long before a packet that can be foreseen its probe goes. By default it goes behind it. */
    private readonly leadMs?: number,
  ) {}

  get misses(): number {
    return this.unanswered;
  }

  use(nowMs: number): void {
    const gapMs = Math.min(nowMs - this.usedMs, 2 * MAX_FORESEEN_MS);
    if (this.usedMs > -Infinity) this.gapMs += (gapMs - this.gapMs) * GAP_GAIN;
    if (nowMs - this.usedMs > LINGER_MS) this.usedSinceMs = nowMs;
    this.usedMs = nowMs;
    if (this.unanswered > 0) return;
    const ackDueMs = Math.min(this.dueMs, nowMs + ACK_WAIT_MS + this.roundTripMs);
    if (this.isAcked && nowMs < this.probedMs + ACKED_INTERVAL_MS) this.dueMs = ackDueMs;
    else this.rest();
  }

  /** The data has done a probe's work. True unless an answer is awaited all the same. */
  ackFrame(): boolean {
    if (this.unanswered > 0 || this.lostFrames > 0) return false;
    this.isAcked = true;
    this.dueMs = Infinity;
    return true;
  }

  /** Cuts short the wait for the next probe, unless one is on its way. */
  probeNow(nowMs: number): void {
    if (this.unanswered === 0) this.dueMs = nowMs;
  }

  loseFrame(nowMs: number): void {
    this.lostFrames++;
    this.probeNow(nowMs);
  }

  /** The neighbour probes us. That shows it to be in range, but not that it hears us. */
  hear(nowMs: number): void {
    this.heardMs = nowMs;
  }

  /**
   * The neighbour's probe has come by unicast. It would soon be repeating it if it missed our answers,
   * so while the link is sound, its probes do for ours. True if this one does.
   */
  hearProbe(nowMs: number): boolean {
    this.hear(nowMs);
    if (!this.isSound || this.isSparse || this.isAcked) return false;
    this.probedMs = nowMs + (PASSIVE_INTERVALS - 1) * this.intervalMs;
    this.rest();
    return true;
  }

  hearRetry(): void {
    this.isSound = false;
    this.isRetrying = true;
  }

  /** It is not repeated within `queuedMs`, for which it may still be waiting for the radio. */
  recordProbe(nowMs: number, queuedMs = 0): void {
    this.unanswered++;
    this.isSound = this.isAcked = false;
    this.probedMs = nowMs;
    const { retryMs: soundMs = this.parameters.retryMs } = this;
    const retryMs = soundMs / (1 - Math.min(this.expectedLoss, 0.75));
    // The queue may have grown unseen since the last probe, the more so the longer ago that was.
    const grownMs = Math.min(this.pacedMs, this.longestMs) * QUEUE_GROWTH;
    const waitMs = Math.max(this.roundTripMs / 2, queuedMs, grownMs, retryMs);
    this.dueMs = nowMs + Math.min(waitMs, MAX_RETRY_MS);
  }

  /** An answer counts however late it is: a queue delays all probes alike. */
  recordAnswer(roundTripMs: number): void {
    const misses = Math.max(0, this.unanswered - 1);
    this.loss = (1 - (1 - this.loss) * (1 - LOSS_GAIN) ** misses) * (1 - LOSS_GAIN);
    this.roundTripMs += (roundTripMs - this.roundTripMs) * ROUND_TRIP_GAIN;
    this.unanswered = this.lostFrames = 0;
    this.isSound = true;
    this.isRetrying = false;
    this.rest();
  }

  /** True for one of the misses, a quarter of the way to the verdict. */
  hasBecomeDoubtful(nowMs: number): boolean {
    return this.unanswered === Math.ceil(this.missesNeeded(nowMs) / 4);
  }

  /** On a congested channel, only probes count. */
  isDead(nowMs: number, isCongested = false): boolean {
    // Frames are lost in bursts, so the driver's word can cut the wait to a third and no more.
    const reported = Math.min(LOST_FRAME_MISSES * this.lostFrames, 2 * this.unanswered);
    return this.unanswered + (isCongested ? 0 : reported) >= this.missesNeeded(nowMs);
  }

  private get pacedMs(): number {
    return ROUND_TRIPS_APART * this.roundTripMs;
  }

  private get intervalMs(): number {
    const { parameters, slowdown, pacedMs, longestMs } = this;
    return Math.min(Math.max(parameters.intervalMs * slowdown, pacedMs), longestMs);
  }

  private get isSparse(): boolean {
    return this.gapMs > SPARSE_INTERVALS * this.parameters.intervalMs;
  }

  private missesNeeded(nowMs: number): number {
    const loss = Math.min(Math.max(this.loss, this.expectedLoss), 0.99);
    const forLoss = Math.log(WRONG_VERDICT_ODDS) / Math.log(loss);
    if (nowMs - this.heardMs < 2 * this.parameters.intervalMs) return MAX_TRIES;
    return Math.min(Math.max(this.parameters.tries, forLoss), MAX_TRIES);
  }

  private rest(): void {
    const { intervalMs, probedMs, usedMs, gapMs, leadMs = Infinity } = this;
    if (!this.isSparse) {
      const nextMs = probedMs + intervalMs;
      const lingerMs = Math.min(LINGER_MS, usedMs - this.usedSinceMs);
      this.dueMs = nextMs <= usedMs + lingerMs ? nextMs : Infinity;
      return;
    }
    const waitMs = gapMs < MAX_FORESEEN_MS ? Math.max(0, gapMs - leadMs) : 0;
    this.dueMs =
      probedMs >= usedMs + waitMs ? Infinity : Math.max(probedMs + intervalMs, usedMs + waitMs);
  }
}
