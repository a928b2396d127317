import type { Trend } from './loss-meter.ts';

const MEMORY_MS = 15_000;
/**
 * How far recent loss strays from the usual, over what chance would explain. Among nodes that stand it
 * is mostly under the first figure, and among walkers over the second.
 */
const ALL_LINKS = { still: 0.8, moving: 1.3 };
/** One link, at one moment, is much noisier. */
const ONE_LINK = { still: 5, moving: 8 };
/** As much as a link or two would add, so that a node with few is not swayed by one loss. */
const LEAST_VARIANCE = 0.1;

/**
 * Tells whether links are changing, or only fading. A long average finds the best links of nodes that
 * stand, and leaves walkers on links that they have walked out of.
 */
export class Mobility {
  /** From 0 among nodes that stand, to 1 among walkers. */
  level = 0;
  updatedMs = -Infinity;
  private observed = 0;
  private expected = 0;

  update(trends: readonly Trend[], nowMs: number): void {
    const kept = Math.exp((this.updatedMs - nowMs) / MEMORY_MS);
    this.updatedMs = nowMs;
    this.observed *= kept;
    this.expected *= kept;
    for (const { usual, recent, variance } of trends) {
      this.observed += (recent - usual) ** 2;
      this.expected += variance;
    }
    this.level = ramp(this.observed / (this.expected + LEAST_VARIANCE), ALL_LINKS);
  }

  /** The best guess at a link's loss now. */
  lossOf({ usual, recent, variance }: Trend): number {
    const trust = Math.max(this.level, ramp((recent - usual) ** 2 / variance, ONE_LINK));
    return usual + trust * (recent - usual);
  }
}

function ramp(ratio: number, { still, moving }: typeof ALL_LINKS): number {
  return Math.min(Math.max((ratio - still) / (moving - still), 0), 1);
}
