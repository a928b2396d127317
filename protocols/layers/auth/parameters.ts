/** A packet that its sender's clock shows to be older than this is not taken. */
export const MAX_AGE_MS = 5000;
/** An answer must come back in this time. It may have to wait for a flood to go round a loop. */
export const NONCE_LIFE_MS = 3000;

/** An unverified sender's packets wait for its answer, so that the first search of a silent mesh loses none. */
export const HOLD_MS = 2000;
export const MAX_HELD_PER_SENDER = 32;
export const MAX_HELD_BYTES = 256 * 1024;

/**
 * The first challenges go to neighbours only.
 * For urgent packets the rest are flooded, in case the link is one-way.
 */
export const DIRECT_TRIES = 2;
export const FIRST_RETRY_MS = 40;
export const MAX_RETRY_MS = 4000;
export const MAX_FLOOD_RETRY_MS = 16_000;
/** A sender of routine packets is challenged whenever their count has grown by half, or by this. */
export const MAX_PACKETS_PER_TRY = 16;
/** A walker meets new senders all the time, and so asks those of routine packets together. */
export const ROUTINE_PER_SECOND = 0.05;
export const ROUTINE_BURST = 8;
/**
 * A sender with fewer packets than this in RECENT_MS is new, or at the edge of range. There most
 * challenges are lost, and the link would carry little.
 */
export const FAINT_PACKETS = 4;
export const FAINT_PER_SECOND = 0.01;
export const FAINT_BURST = 8;
/** An unverified sender that was heard within this time is named in any challenge to neighbours. */
export const RECENT_MS = 10_000;
/** A routine sender's own challenge ends its back-off at most this often. */
export const RESET_REST_MS = 30_000;
/** A silent sender's back-off is kept this long, since one at the edge of range is heard seldom. */
export const UNVERIFIED_HOLD_MS = 120_000;
export const FLOOD_TTL = 128;
/** RFC 8967 §4.3.1.1: after an answer, or each replayed packet would cause a challenge. */
export const REST_MS = 300;

/** Challenges and answers wait about this long, to share a packet and to miss each other's. */
export const GATHER_MS = 4;
export const OWN_FLOODS_PER_SECOND = 10;
export const RELAYED_FLOODS_PER_SECOND = 200;
/** The nonces or addresses in one packet. That fits an MTU of 576. */
export const MAX_LISTED = 48;

export const PEER_HOLD_MS = 3_600_000;
export const MAX_PEERS = 2048;
export const MAX_UNVERIFIED = 512;
export const MAX_NONCES = 4096;

/** How many later packets may overtake one in the same lane. */
export const REORDER_WINDOW = 64;
