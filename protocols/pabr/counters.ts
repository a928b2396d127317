import { OnDemandCounters } from '../core/on-demand/counters.ts';

/** Totals since the start. `manetctl status` shows them under these names. */
export class Counters extends OnDemandCounters {
  requestsForwarded = 0;
  repliesAsDestination = 0;
  repliesFromTable = 0;
  errorsSent = 0;
  marksSent = 0;
  loopsFound = 0;
  routesSalvaged = 0;
  pathsEvicted = 0;
}
