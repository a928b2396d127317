import { NET_TRAVERSAL_MS } from '../core/on-demand/parameters.ts';

export const LBSR_PORT = 6982;
export const DATA_PORT = 6983;

export interface LbsrParameters {
  /** The longest route, each way. Every packet leaves room for it. */
  readonly maxHops: number;
  /** From a route's last packet. */
  readonly routeLifetimeMs: number;
}

export const LBSR_DEFAULTS: LbsrParameters = { maxHops: 32, routeLifetimeMs: 30_000 };

/** A loop may go out and back twice over, and its length must fit in a byte. */
export const LOOP_FACTOR = 4;
export const MAX_ROUTE_HOPS = 60;

/** A search for nobody's address confirms every loop, and costs several times what PABR's does. */
export const UNKNOWN_DESTINATION_SHARE = 0.05;

export const DISCOVERY_MS = 2 * NET_TRAVERSAL_MS;
export const MAX_HELD_PER_DISCOVERY = 256;
export const MAX_HELD_REQUESTS = 4096;
export const MAX_CONFIRMED = 65_536;
export const MAX_ROUTES = 4096;
export const MAX_LINKS = 1024;

/** C-LBSR: how long a later Lreq waits for its sender to be confirmed another way, at least. */
export const OVERHEAR_MS = 20;

/** A one-way hop cannot acknowledge, so a retry sends every message more often, up to this. */
export const MAX_COPIES = 3;
/** For a retry with no sign of its destination, and for an announcement. */
export const RETRY_COPIES = 2;
export const COPY_GAP_MS = 8;

/** A destination that has had no Lconf this long after its Lreq announces itself. */
export const CONFIRM_WAIT_MS = 400;

/**
 * A node of release 0.1.0 never announces itself, and only confirmed loops find it. So the last flood
 * of the first search confirms them, and after that one flood in this many.
 */
export const FULL_FLOOD_PERIOD = 8;

/** What a check has shown, of a route or of a hop, is believed for this many probe intervals. */
export const TRUSTED_INTERVALS = 5;
