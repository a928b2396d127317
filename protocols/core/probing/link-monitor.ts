import type { NextHop } from '../engine.ts';

/**
 * How a protocol asks about a link. It hears `next-hop-confirmed` or `next-hop-failed`.
 *
 * One that routes `byCost` leaves a silent link anyway, so the verdict may allow for the measured loss.
 */
export interface LinkMonitor {
  /** Probes have lately waited long for the channel. */
  readonly isCongested: boolean;
  /** The next hop carries traffic, or is about to. Say so again for as long as that holds. */
  watch(nextHop: NextHop, nowMs: number, how?: { byCost: boolean }): void;
  /** Asks now, until there is an answer or a verdict. */
  check(nextHop: NextHop, nowMs: number, how?: { byCost: boolean }): void;
  /** Sends one probe, whose loss means nothing. */
  ping(nextHop: NextHop, nowMs: number): void;
  /** Measures the link's speed, if that is due. */
  measure(nextHop: NextHop, nowMs: number): void;
}
