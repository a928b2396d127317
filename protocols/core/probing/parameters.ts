import { FEEDBACK_INTERVAL_MS } from '../engine.ts';

export const PROBE_PORT = 6980;

export interface ProbeParameters {
  /** Between probes, while they are answered. */
  readonly intervalMs: number;
  /** The unanswered probes in a row that condemn a link which has been losing few. */
  readonly tries: number;
  /** Between probes that go unanswered, unless the link's round trip is long. */
  readonly retryMs: number;
}

export const PROBE_DEFAULTS: ProbeParameters = {
  intervalMs: 200,
  // With 10% loss each way, twelve probes in a row fail twice in a thousand million times.
  tries: 12,
  retryMs: 40,
};

/** Where routes go by cost, probes are hastier. A wrong verdict costs a detour there, and elsewhere a flood. */
export const BY_COST_RETRY_MS = 20;

/**
 * A radio repeats a unicast to an absent neighbour for tens of milliseconds, while all else waits.
 * A run of those would make its sound links look broken too, so most retries are broadcast.
 */
export const UNICAST_EVERY = 8;

/**
 * More links in use than this share the probes of this many, up to a slowdown that still finds a cut
 * within a second.
 */
export const FULL_RATE_LINKS = 2;
export const MAX_SHARED_SLOWDOWN = 2.5;
/** A round trip holds the retries and the wait for the channel. Probes take about 2% of that time. */
export const ROUND_TRIPS_APART = 50;
export const SLOWEST_INTERVAL_MS = 3000;
/** The longest interval that may be set. */
export const MAX_INTERVAL_MS = 1000;

/** The end that hears the other's probes waits this much longer, so that only one of the two asks. */
export const PASSIVE_INTERVALS = 1.2;

/** Packet pairs go only on links that lose less than this. */
export const MAX_MEASURED_LOSS = 0.05;

export const MAX_WATCHED_LINKS = 512;
export const MAX_RETRY_MS = 400;

/** On a full channel, this share of probes is expected to collide. */
export const COLLIDED_PROBES = 0.4;

/** A lossy link gets as many tries as bring the odds of a wrong verdict down to this. */
export const WRONG_VERDICT_ODDS = 1e-7;
export const MAX_TRIES = 100;

/**
 * Probing outlasts the traffic by this long, or by as long as the traffic lasted. When a link breaks, the replies stop with the
 * requests, and the way back must be found broken at the same time as the way out.
 */
export const LINGER_MS = 1000;

/** Traffic with gaps of this many probe intervals gets one probe for each packet. */
export const SPARSE_INTERVALS = 1.5;
/** A packet can be foreseen if the gaps are shorter than this. */
export const MAX_FORESEEN_MS = 1200;

/** Where the driver reports acknowledged frames, a probe goes only if its report is this late. */
export const ACK_WAIT_MS = 3 * FEEDBACK_INTERVAL_MS;
/** But a radio goes on acknowledging when its daemon has stopped, which only a probe finds out. */
export const ACKED_INTERVAL_MS = 5000;
/** A frame that the radio has tried seven times weighs as much as this many unanswered probes. */
export const LOST_FRAME_MISSES = 4;
/**
 * With round trips this long, the channel is congested, and most lost frames are collisions. Each
 * link that is wrongly given up for one sets off a repair, whose floods would lose more.
 */
export const CONGESTED_ROUND_TRIP_MS = 70;

/** What is known of a link's loss and delay is kept for this long after its last use. */
export const MEMORY_MS = 60_000;
