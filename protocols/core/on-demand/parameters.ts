export interface DiscoveryParameters {
  /** The floods that this node may start in a second. */
  readonly rate: number;
}

export const DISCOVERY_DEFAULTS: DiscoveryParameters = {
  rate: 10, // RFC 3561 §10: RREQ_RATELIMIT
};

/** RFC 3561 §10: NET_TRAVERSAL_TIME, the longest that an answer takes. */
export const NET_TRAVERSAL_MS = 2800;

/**
 * RFC 3561 §6.3 doubles the wait after each flood. It starts at NET_TRAVERSAL_TIME, which would
 * keep the sender waiting for 20 s. A late answer is still taken, so a short wait loses nothing.
 */
export const FIRST_WAIT_MS = 600;
export const MAX_WAIT_MS = 8000;
export const ATTEMPTS = 4;

/**
 * RFC 6206 §4.2: a node that left the last flood to another listens before it starts the next, for
 * a time in this range. So of many callers the same one goes on asking.
 */
export const LISTEN_MS = { min: 500, max: 2500 };

/** One announcement answers all the requests that were on their way. */
export const ANNOUNCEMENTS_PER_SECOND = 2;

/** Neighbours hear a flood at the same moment, and would collide if all passed it on at once. */
export const FLOOD_JITTER_MS = 10;

export const MAX_HOLD_MS = 9000;
export const MAX_HELD_DESTINATIONS = 512;
export const MAX_HELD_PER_DESTINATION = 64;
export const MAX_HELD_BYTES = 1024 * 1024;

/** Other nodes' discoveries that are remembered at one time. */
export const MAX_DISCOVERIES = 2048;

/** A node that is short of air finishes the discoveries that have begun before it relays another. */
export const FLOOD_PRIORITY = 'low';
