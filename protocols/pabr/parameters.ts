import { NET_TRAVERSAL_MS } from '../core/on-demand/parameters.ts';

export const PABR_PORT = 6981;

export interface PabrParameters {
  /** §5.1: k, the copies of an RREQ that the destination answers. */
  readonly maxReplies: number;
  /** §5.2 step 2: the paths that are kept from one flood. */
  readonly maxCopies: number;
  /** §5.2 steps 2 and 3: how much longer than the shortest a path may be. */
  readonly lengthSlack: number;
  readonly maxPaths: number;
  /** From when a path is learnt, or for a route from when it was last used. */
  readonly pathLifetimeMs: number;
  readonly maxHops: number;
}

export const PABR_DEFAULTS: PabrParameters = {
  maxReplies: 3,
  maxCopies: 3,
  lengthSlack: 1,
  maxPaths: 512,
  pathLifetimeMs: 15_000,
  maxHops: 35, // RFC 3561 §10: NET_DIAMETER
};

export const MAX_HOPS_LIMIT = 64;

/** Of the floods that a node may start, those for addresses that nobody turns out to have. */
export const UNKNOWN_DESTINATION_SHARE = 0.2;

/** RFC 3561 §10 */
export const NODE_TRAVERSAL_MS = 40;
export const PATH_DISCOVERY_MS = 2 * NET_TRAVERSAL_MS;
export const RERR_RATE = 10;

/** RFC 3561 §6.8: BLACKLIST_TIMEOUT. Each flood finds one one-way link, and they may be 8 s apart. */
export const BLACKLIST_MS = 60_000;

/** A route counts as in use for this long after a packet. */
export const IN_USE_MS = 2000;

/** A neighbour's proof that it hears us lasts this long, unless its link is in use and so is watched. */
export const TWO_WAY_MS = 3000;

/** After a break, relays offer only paths that were learnt or carried traffic within this time. */
export const FRESH_MS = 1500;

/** RFC 3561 §6.4 and §6.12: how many hops a request goes before any flood, and how long its answer may take. */
export const RINGS = {
  first: { radius: 1, waitMs: NODE_TRAVERSAL_MS },
  repair: { radius: 2, waitMs: 6 * NODE_TRAVERSAL_MS },
};

/**
 * RFC 3561 §6.12: a relay floods this often for others' packets, and then leaves the search to their
 * source. If the destination is out of reach, every relay on the way would otherwise search at length.
 */
export const RELAY_FLOODS = 1;

/** A path that carries no traffic is forgotten when more links than this have broken since it was learnt. */
export const BREAKS_OUTLIVED = 4;
