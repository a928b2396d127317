import type { Random } from '../../core/random.ts';
import { TRICKLE } from './parameters.ts';

/** RFC 6206: speaks soon after a change, ever less often after that, and not if others have said the same. */
export class Trickle {
  private intervalMs = 0;
  private sendMs = Infinity;
  private endMs = Infinity;
  private heard = 0;

  constructor(
    private readonly redundancy: () => number,
    private readonly random: Random,
  ) {}

  get deadlineMs(): number {
    return Math.min(this.sendMs, this.endMs);
  }

  /** Starts it, or goes back to the shortest interval. */
  reset(nowMs: number): void {
    if (this.intervalMs !== TRICKLE.minMs) this.begin(TRICKLE.minMs, nowMs);
  }

  stop(): void {
    this.intervalMs = 0;
    this.sendMs = this.endMs = Infinity;
  }

  hearConsistent(): void {
    this.heard++;
  }

  /** Whether to speak now. */
  advance(nowMs: number): boolean {
    const isDue = this.sendMs <= nowMs;
    const speaks = isDue && this.heard < this.redundancy();
    if (isDue) this.sendMs = Infinity;
    if (this.endMs <= nowMs) this.begin(Math.min(2 * this.intervalMs, TRICKLE.maxMs), nowMs);
    return speaks;
  }

  private begin(intervalMs: number, nowMs: number): void {
    this.intervalMs = intervalMs;
    this.sendMs = nowMs + (intervalMs * (1 + this.random())) / 2;
    this.endMs = nowMs + intervalMs;
    this.heard = 0;
  }
}
