export const DIRECTORY_PORT = 6984;

/** RFC 1035 §2.3.4 allows a label this many. */
export const MAX_NAME_BYTES = 63;
export const MAX_RECORDS = 2048;

/** Records wait for one to two times this, to share a packet. It also bounds the rate of packets. */
export const BATCH_MS = 100;

/** A missing name is asked for after this time, and then ever more slowly. A link may lose most asks. */
export const FIRST_ASK_MS = 1500;
export const ASK_GROWTH = 1.3;
export const MAX_ASKS = 24;
export const MAX_WANTED = 64;
/** In hops. It ends a question that would go round a long one-way loop for ever. */
export const MAX_REACH = 64;
/** After a few, a node answers questions only this often, and passes on those for everyone likewise. */
export const ANSWER_GAP_MS = 2000;
/** Two nodes with one address would supersede each other for ever. */
export const SUPERSEDE_GAP_MS = 10_000;

/** While a map is open somewhere, nodes look at their load this often. */
export const LOAD_CHECK_MS = 3000;
/** A change of UDP load is worth a new record if it is this large, both in kbit/s and as a share. */
export const LOAD_STEP = { kbps: 20, share: 0.25 };
/** A record's load, or its word that a map is open, is renewed after the one and lapses after the other. */
export const RENEW_MS = 20_000;
export const LAPSE_MS = 50_000;

/** Under a protocol that keeps track of every node, a name goes this long after the route to it. */
export const DEPARTED_MS = 3_600_000;
