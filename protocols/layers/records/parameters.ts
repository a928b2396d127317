export const RECORDS_PORT = 6986;

/** What a record is about. A node has at most one of each kind, and relays those that it does not know. */
export const KIND = {
  networks: 1,
  clients: 2,
  services: 3,
  nameServers: 4,
  rollCall: 8,
  presence: 9,
  stop: 10,
  /** And the fifteen after it, since an order may take several records. */
  order: 16,
} as const;

export const MAX_RECORDS = 1024;
export const MAX_BODY_BYTES = 1024;
export const MAX_LIFETIME_MS = 12 * 3_600_000;
/** A record that is to stand until further notice is issued for the one, and again after the other. */
export const STANDING_MS = 3 * 3_600_000;
export const REFRESH_MS = 3_600_000;
/** Two nodes with one address would supersede each other for ever. */
export const SUPERSEDE = { perSecond: 0.1, burst: 32 };

/** News waits for one to two times this, to share a packet. */
export const BATCH_MS = 50;

/** RFC 6206 §4.1: Imin and Imax, for digests. */
export const TRICKLE = { minMs: 1000, maxMs: 8000 };
/** Its k. A proactive protocol tells of a node that comes into reach; under the others, only a digest does. */
export const REDUNDANCY = { proactive: 1, onDemand: 2 };
/** After a node has changed its name, those that saw it look out this long for a copy of the old one. */
export const RENAME_WATCH_MS = 24 * 3_600_000;

/** Records are compared in this many groups, and a repair sends those of the groups that differ. */
export const BUCKETS = 16;
/** A difference that stays is asked about half as often each time. */
export const REPAIR_GAP = { firstMs: 400, maxMs: 300_000 };
/** After these, a request is flooded, in case the link is one-way. */
export const DIRECT_TRIES = 3;
export const FLOOD_TTL = 64;
export const OWN_FLOODS = { perSecond: 0.05, burst: 3 };
export const RELAYED_FLOODS = { perSecond: 2, burst: 16 };
export const REPLIES = { perSecond: 1, burst: 8 };
export const MAX_REMEMBERED = 256;

/** Records that have not come one to two times this after their node's name are fetched. */
export const FETCH_AFTER_MS = 2000;
export const FETCH_TRIES = 6;
