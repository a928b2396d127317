import {
  DIRECT_TRIES,
  FAINT_PACKETS,
  FIRST_RETRY_MS,
  HOLD_MS,
  MAX_FLOOD_RETRY_MS,
  MAX_PACKETS_PER_TRY,
  MAX_RETRY_MS,
  RECENT_MS,
  RESET_REST_MS,
  REST_MS,
} from './parameters.ts';

export type ChallengeLimit = 'routine' | 'faint';

/** When and how to challenge one sender that has not answered. */
export class ChallengeTimer {
  /** When it was last heard, and when on an urgent port. */
  heardMs = -Infinity;
  urgentMs = -Infinity;
  /** No challenge goes before this time. */
  dueMs: number;
  private triedMs = -Infinity;
  private challengedMs = -Infinity;
  private floodDueMs = -Infinity;
  private tries = 0;
  /** How many packets it has sent, and how many it must have sent for the next challenge. */
  private packets = 0;
  private duePackets = 0;
  /** A moving count of its packets, over about RECENT_MS. */
  private recentPackets = 0;

  constructor(
    private run: number,
    /** It has been believed before, or has challenged us. */
    private isLikelyToAnswer: boolean,
    dueMs: number,
  ) {
    this.dueMs = dueMs;
  }

  hear(run: number, isUrgent: boolean, dueMs: number, nowMs: number): void {
    this.recentPackets = 1 + this.recentPackets * Math.exp((this.heardMs - nowMs) / RECENT_MS);
    if (run !== this.run) this.resetBackOff(dueMs, nowMs);
    this.run = run;
    this.heardMs = nowMs;
    if (isUrgent) this.urgentMs = nowMs;
    this.packets++;
  }

  /** It hears us now, and would answer. On a poor link, two nodes would set each other off for ever. */
  noteChallenged(dueMs: number, nowMs: number): void {
    if (nowMs < this.challengedMs + RESET_REST_MS && !this.isUrgent(nowMs)) return;
    this.challengedMs = nowMs;
    this.isLikelyToAnswer = true;
    this.resetBackOff(dueMs, nowMs);
  }

  /** Floods keep their back-off, or a recording could start one at will. */
  private resetBackOff(dueMs: number, nowMs: number): void {
    this.tries = this.packets = this.duePackets = 0;
    this.heardMs = nowMs;
    this.dueMs = Math.min(this.dueMs, Math.max(dueMs, this.triedMs + REST_MS));
  }

  /**
   * Routine packets are repeated anyway, so their back-off counts packets and not time. A sender at
   * the edge of range then costs next to nothing, and yet is challenged soon when it comes nearer.
   */
  needsChallenge(nowMs: number): boolean {
    if (this.isUrgent(nowMs)) return true;
    return this.packets >= this.duePackets && nowMs < this.heardMs + HOLD_MS;
  }

  /** Which of the node's rate limits its next challenge waits for, if any. */
  limitAt(nowMs: number): ChallengeLimit | undefined {
    if (this.isUrgent(nowMs) || (this.isLikelyToAnswer && this.tries === 0)) return undefined;
    return this.recentPackets < FAINT_PACKETS ? 'faint' : 'routine';
  }

  /** It has been heard lately, but its back-off has not run out. */
  isWaiting(nowMs: number): boolean {
    const isRested = nowMs >= Math.max(this.dueMs, this.triedMs + REST_MS);
    return isRested && nowMs < this.heardMs + RECENT_MS;
  }

  needsFlood(nowMs: number): boolean {
    return this.isUrgent(nowMs) && this.tries >= DIRECT_TRIES && nowMs >= this.floodDueMs;
  }

  recordChallenge(isFlooded: boolean, nowMs: number): void {
    const waitMs = FIRST_RETRY_MS * 2 ** this.tries;
    if (this.tries < DIRECT_TRIES || this.isUrgent(nowMs)) this.tries++;
    this.triedMs = nowMs;
    this.dueMs = nowMs + Math.min(waitMs, MAX_RETRY_MS);
    if (isFlooded) this.floodDueMs = nowMs + Math.min(waitMs, MAX_FLOOD_RETRY_MS);
    if (this.tries < DIRECT_TRIES) return;
    this.duePackets = this.packets + Math.min(Math.max(this.packets / 2, 1), MAX_PACKETS_PER_TRY);
  }

  private isUrgent(nowMs: number): boolean {
    return nowMs < this.urgentMs + HOLD_MS;
  }
}
