import type { Prefix } from '../core/address.ts';

/** RFC 3626 §3.1 */
export const OLSR_PORT = 698;

/** RFC 3626 §18.8 */
export const WILL_NEVER = 0;
export const WILL_DEFAULT = 3;
export const WILL_ALWAYS = 7;

/** RFC 3626 §18.3: information is held for three of its emission intervals. */
export const HOLD_INTERVALS = 3;
export const DUP_HOLD_MS = 30_000;

/** RFC 3626 §18.6 */
export const HYST_THRESHOLD_HIGH = 0.8;
export const HYST_THRESHOLD_LOW = 0.3;
export const HYST_SCALING = 0.5;

/** What a link adds to the cost of a path under `metric = hop`. Costs are positive integers. */
export const HOP_COST = 1;

/** RFC 3626 §15.1: whom a TC lists. Each level includes the one before. */
export type TcRedundancy = 'selectors' | 'mprs' | 'all';

export interface OlsrParameters {
  readonly helloIntervalMs: number;
  /** Also the interval of MID and HNA messages. */
  readonly tcIntervalMs: number;
  readonly willingness: number;
  readonly hysteresis: boolean;
  readonly tcRedundancy: TcRedundancy;
  readonly mprCoverage: number;
  readonly announce: readonly Prefix[];
}

export const OLSR_DEFAULTS: OlsrParameters = {
  helloIntervalMs: 2000, // §18.2
  tcIntervalMs: 5000, // §18.2
  willingness: WILL_DEFAULT,
  // §14 drops a link after two lost packets in a row, which a usable radio link does all day.
  hysteresis: false,
  // §18.9 has `selectors`. But olsrd uses a link only if both ends advertise it, and the
  // path-sum rule can compare only the paths that it knows.
  tcRedundancy: 'all',
  mprCoverage: 1, // §18.9
  announce: [],
};

/** RFC 3626 §18.9: MAXJITTER. A TC interval below the HELLO interval bounds it too. */
export function maxJitterMs({ helloIntervalMs, tcIntervalMs }: OlsrParameters): number {
  return Math.min(helloIntervalMs, tcIntervalMs) / 4;
}
