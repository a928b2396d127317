import { OnDemandCounters } from '../core/on-demand/counters.ts';

/** Totals since the start. `manetctl status` shows them under these names. */
export class Counters extends OnDemandCounters {
  requestsForwarded = 0;
  repliesAsDestination = 0;
  repliesFromTable = 0;
  /** This node's own requests that got a reply, and those whose first reply was a relay's. */
  requestsAnswered = 0;
  requestsAnsweredByRelay = 0;
  /** Routes in use whose next hop failed, and those that a backup or a node nearby mended. */
  routesBroken = 0;
  routesMendedWithoutFlood = 0;
  dataResent = 0;
  errorsSent = 0;
  marksSent = 0;
  loopsFound = 0;
  routesSalvaged = 0;
  pathsEvicted = 0;
}
