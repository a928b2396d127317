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

/**
 * A radio repeats a unicast to an absent neighbour for tens of milliseconds, while all else waits.
 * A run of those would make its sound links look broken too, so most retries are broadcast.
 */
export const UNICAST_EVERY = 8;

/** The interval on a crowded channel, where five probes a second would cost more than they save. */
export const MAX_INTERVAL_MS = 1000;

export const MAX_WATCHED_LINKS = 512;
export const MAX_RETRY_MS = 400;

/** A lossy link gets as many tries as bring the odds of a wrong verdict down to this. */
export const WRONG_VERDICT_ODDS = 1e-7;
export const MAX_TRIES = 100;

/**
 * Probing outlasts the traffic by this long. When a link breaks, the replies stop with the
 * requests, and the way back must be found broken at the same time as the way out.
 */
export const LINGER_MS = 1000;

/**
 * Traffic with gaps of this many probe intervals gets one probe for each packet. If the next packet
 * can be foreseen, the probe goes just long enough before it to cast doubt on a broken link.
 */
export const SPARSE_INTERVALS = 1.5;
export const MAX_FORESEEN_MS = 1200;
export const LEAD_MS = 150;

/** What is known of a link's loss and delay is kept for this long after its last use. */
export const MEMORY_MS = 60_000;
