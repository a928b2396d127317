import { OnDemandCounters } from '../core/on-demand/counters.ts';

/** Totals since the start. `manetctl status` shows them under these names. */
export class Counters extends OnDemandCounters {
  requestsForwarded = 0;
  /** The paper's unicasts: each Lreq, Lconf or Lstop for one receiver, however it is sent. */
  namedMessages = 0;
  loopsConfirmed = 0;
  loopsJoined = 0;
  requestsSuppressed = 0;
  requestsOverflowed = 0;
  checksSent = 0;
  routesBroken = 0;
  routesRefused = 0;
  dataSent = 0;
  dataRelayed = 0;
  dataDelivered = 0;
  dataExpired = 0;
}
