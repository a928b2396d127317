import type { LinkEstimate } from '../core/links/link-estimate.ts';

const MEMORY_MS = 30_000;
/** As if links had been watched for this long without a break, so that one break is no alarm. */
const PRIOR_MS = 60_000;
const SILENT_PACKETS = 3;

/** Measures how often steady links fall silent for good, which is what movement does and fading does not. */
export class BreakMeter {
  /** Each steady link, and since when it has counted as broken. */
  private steady = new Map<LinkEstimate, number | undefined>();
  private breaks = 0;
  private watchedMs = 0;
  private updatedMs = -Infinity;

  /** For one link. */
  get breaksPerMs(): number {
    return Math.max(0, this.breaks) / (this.watchedMs + PRIOR_MS);
  }

  update(links: readonly LinkEstimate[], nowMs: number): void {
    const elapsedMs = Math.min(nowMs - this.updatedMs, MEMORY_MS);
    const keptSince = (thenMs: number): number => Math.exp((thenMs - nowMs) / MEMORY_MS);
    this.breaks *= keptSince(this.updatedMs);
    this.watchedMs *= keptSince(this.updatedMs);
    this.updatedMs = nowMs;

    const before = this.steady;
    this.steady = new Map();
    for (const link of links) {
      const { inbound, weight } = link;
      const brokenMs = before.get(link);
      const isSilent = inbound.missedAt(nowMs) * weight >= SILENT_PACKETS;
      if (brokenMs !== undefined && inbound.missedAt(nowMs) > 0) this.steady.set(link, brokenMs);
      else if (brokenMs !== undefined) this.breaks -= keptSince(brokenMs);
      else if (isSilent && before.has(link)) {
        this.breaks++;
        this.steady.set(link, nowMs);
      } else if (!isSilent && inbound.isSteady) {
        if (before.has(link)) this.watchedMs += elapsedMs;
        this.steady.set(link, undefined);
      }
    }
  }
}
