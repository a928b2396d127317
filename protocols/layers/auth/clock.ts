import type { Random } from '../../core/random.ts';
import { NONCE_LIFE_MS } from './parameters.ts';
import { type Stamp, TICKS_PER_MS } from './wire.ts';

/** Gives this node's stamps. */
export class Clock {
  readonly run: number;
  private ticks = 0;

  constructor(random: Random) {
    this.run = Math.floor(random() * 2 ** 32);
  }

  next(nowMs: number): Stamp {
    this.ticks = Math.max(this.ticks + 1, Math.floor(nowMs * TICKS_PER_MS));
    return { run: this.run, ticks: this.ticks };
  }

  isOwnAndFresh({ run, ticks }: Stamp, nowMs: number): boolean {
    return run === this.run && ticks <= this.ticks && nowMs - ticks / TICKS_PER_MS < NONCE_LIFE_MS;
  }
}
