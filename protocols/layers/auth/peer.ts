import { getOrCreate } from '../../core/collections.ts';
import { MAX_AGE_MS, REORDER_WINDOW } from './parameters.ts';
import { type Stamp, TICKS_PER_MS } from './wire.ts';

/** `doubtful` is an old recording, or else the neighbour has restarted or its clock has slipped. */
export type Verdict = 'fresh' | 'seen' | 'doubtful';

/** One run of a neighbour, which has answered a challenge and so shown what its clock reads. */
export class Peer {
  readonly run: number;
  /** Answers to our nonces up to these ticks are stale. */
  nonceTicks = -1;
  answeredMs = -Infinity;
  /** Its clock less ours, at least. */
  private offsetMs = -Infinity;
  /** The latest ticks of each lane, in order. */
  private readonly lanes = new Map<number, number[]>();

  constructor({ run }: Stamp) {
    this.run = run;
  }

  answered({ ticks }: Stamp, nonce: Stamp, nowMs: number): void {
    this.offsetMs = ticks / TICKS_PER_MS - nowMs;
    this.nonceTicks = nonce.ticks;
    this.answeredMs = nowMs;
  }

  /** RFC 9467: packets that wait in different queues overtake each other freely, and so have lanes. */
  judge({ run, ticks }: Stamp, lane: number, nowMs: number): Verdict {
    const offsetMs = ticks / TICKS_PER_MS - nowMs;
    if (run !== this.run || offsetMs < this.offsetMs - MAX_AGE_MS) return 'doubtful';
    this.offsetMs = Math.max(this.offsetMs, offsetMs);

    const latest = getOrCreate(this.lanes, lane, () => []);
    const before = latest.findLastIndex((other) => other <= ticks);
    if (before < 0 ? latest.length === REORDER_WINDOW : latest[before] === ticks) return 'seen';
    latest.splice(before + 1, 0, ticks);
    if (latest.length > REORDER_WINDOW) latest.shift();
    return 'fresh';
  }
}
