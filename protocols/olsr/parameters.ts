import type { Address, Prefix } from '../core/address.ts';
import type { Random } from '../core/random.ts';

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

/** What a perfect link adds to the cost of a path, or any link under hop count. Costs are integers. */
export const HOP_COST = 1000;

/**
 * No message can say that a link costs less than a hop. So a cable wins in its own node's eyes only,
 * by too little to make a loop.
 */
export const CABLE_DISCOUNT = 1;

/**
 * Load may choose a path that costs this much more than the best, and a gateway is kept until
 * another is nearer by that much. Each is less than a link, and no route gets both, so neither can make
 * a loop.
 */
export const NEAR_MARGIN = 0.9 * HOP_COST;
export const GATEWAY_MARGIN = 0.6 * HOP_COST;

/** A link that costs more than this is at the edge of range, and may fail at any time. */
export const POOR_COST = 4 * HOP_COST;

/** Routes avoid a suspect, at up to this cost, for long enough that its neighbours can probe it. */
export const SUSPECT_PENALTY = 2.5 * HOP_COST;
export const SUSPICION_MS = 2000;

/** The order of the jitter on news, which must not wait as a periodic message may. */
export const PROMPT_MS = 10;

/** As olsrd. With three, a link that loses a tenth would be dropped twice an hour. */
const ADAPTIVE_HELLO_HOLD_INTERVALS = 10;
/** An unchanged TC is repeated after this many `tc_interval`s, and is valid for this many of those. */
const REFRESH_STRETCH = 12;
const REFRESH_HOLD_INTERVALS = 5;
/** Its validity must fit the longest that a message can carry. */
const MAX_REFRESH_MS = 780_000;

/** Shares of the channel, and the milliseconds of air that may be spent at once. */
export const BUDGETS = {
  /** For packets that go before the next HELLO, although no traffic is waiting for them. */
  triggered: { share: 0.0001, burstMs: 50 },
  /** For asking neighbours what we have missed: just in case, and when routes are at stake. */
  checks: { share: 0.00005, burstMs: 10 },
  repairs: { share: 0.002, burstMs: 20 },
};

/** A mesh whose TCs together take more air than this, sent once each, sends them less often. */
export const TC_ROUND_MS = 8;
/** A change of cost is worth a TC if the best way to a neighbour changes by this factor. */
export const SIGNIFICANT_CHANGE = 1.5;

export type Metric = 'etx' | 'hop';

/** RFC 3626 §15.1: whom a TC lists. Each level includes the one before. */
export type TcRedundancy = 'selectors' | 'mprs' | 'all';

export interface OlsrParameters {
  readonly metric: Metric;
  /** `rfc` sends only at fixed intervals, and neither probes nor synchronises. */
  readonly timers: 'adaptive' | 'rfc';
  readonly helloIntervalMs: number;
  /** Also the interval of MID and HNA messages. */
  readonly tcIntervalMs: number;
  readonly willingness: number;
  readonly hysteresis: boolean;
  readonly tcRedundancy: TcRedundancy;
  readonly mprCoverage: number;
  readonly announce: readonly Prefix[];
  /** The node to use for every prefix that it announces, however far it is. */
  readonly gateway: Address | undefined;
  /** The only prefixes that may hold a destination. Undefined allows all. */
  readonly accept: readonly Prefix[] | undefined;
  readonly maxNodes: number;
}

export const OLSR_DEFAULTS: OlsrParameters = {
  metric: 'etx',
  timers: 'adaptive',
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
  gateway: undefined,
  accept: undefined,
  maxNodes: 2048,
};

/** Neighbours hear the same news at the same moment, and must not all answer at once. */
export function soon(nowMs: number, random: Random): number {
  return nowMs + PROMPT_MS * (1 + 2 * random());
}

/** RFC 3626 §18.9: MAXJITTER. A TC interval below the HELLO interval bounds it too. */
export function maxJitterMs({ helloIntervalMs, tcIntervalMs }: OlsrParameters): number {
  return Math.min(helloIntervalMs, tcIntervalMs) / 4;
}

export function helloValidityMs({ timers, helloIntervalMs }: OlsrParameters): number {
  return helloIntervalMs * (timers === 'rfc' ? HOLD_INTERVALS : ADAPTIVE_HELLO_HOLD_INTERVALS);
}

export function tcRefreshMs({ timers, tcIntervalMs }: OlsrParameters, stretch = 1): number {
  return timers === 'rfc'
    ? tcIntervalMs
    : Math.min(tcIntervalMs * REFRESH_STRETCH * stretch, MAX_REFRESH_MS);
}

/** By default five minutes, as olsrd. A TC may be lost many times on its way across a long mesh. */
export function tcValidityMs(parameters: OlsrParameters, stretch = 1): number {
  const intervals = parameters.timers === 'rfc' ? HOLD_INTERVALS : REFRESH_HOLD_INTERVALS;
  return intervals * tcRefreshMs(parameters, stretch);
}
