import { type Address, formatAddress } from '../core/address.ts';
import type { NodeList } from '../core/node-list.ts';
import type { ProbeParameters } from '../core/probing/parameters.ts';
import { ProbeSession } from '../core/probing/probe-session.ts';
import { ageOf, stampAt } from '../core/probing/timestamp.ts';
import { encodeHeader } from './data-header.ts';
import { loopOf, nodeAt, type RoundTrip, splitAt, startsWith } from './loop.ts';
import { MAX_ROUTES } from './parameters.ts';
import type { State } from './state.ts';
import type { Check } from './wire.ts';

/** A check goes this long before a packet that can be foreseen, to cast doubt on a broken loop. */
const LEAD_MS = 150;
/** For the first check's timer: a broadcast's turn on the air, and a Pi's time to pass it on. */
const HOP_GUESS_MS = 5;

export class Route {
  readonly destination: Address;
  readonly header: Uint8Array;
  readonly loop: NodeList;
  readonly watch: ProbeSession;
  /** When the loop was last seen to be whole. */
  provenMs = -Infinity;
  /** As the last check found. */
  oneWay: readonly Address[] | undefined;

  constructor(
    readonly trip: RoundTrip,
    probe: ProbeParameters,
    public usedMs: number,
  ) {
    this.destination = trip.back[0];
    this.header = encodeHeader(trip.out);
    this.loop = loopOf(trip);
    // A loop loses more than a link does.
    const patient = { ...probe, tries: 2 * probe.tries };
    this.watch = new ProbeSession(
      patient,
      this.loop.length * HOP_GUESS_MS,
      probe.intervalMs,
      LEAD_MS,
    );
  }
}

/**
 * The source routes, and their upkeep. A one-way hop cannot acknowledge, so no relay can know that
 * it has broken. The source sends checks round the whole loop instead, and their absence tells it.
 */
export class Routes {
  readonly byDestination = new Map<Address, Route>();
  /** The destinations whose route has come, gone or been proven since this was last cleared. */
  readonly touched = new Set<Address>();
  /** No route needs a look before this time. */
  deadlineMs = Infinity;

  constructor(
    private readonly state: State,
    private readonly probe: ProbeParameters,
  ) {}

  adopt(trip: RoundTrip, isProven: boolean, nowMs: number): void {
    const route = new Route(trip, this.probe, nowMs);
    const { destination } = route;
    if (this.byDestination.size >= MAX_ROUTES && !this.byDestination.has(destination)) {
      this.state.counters.routesRefused++;
      return;
    }
    if (isProven) route.provenMs = nowMs;
    const via = trip.out.slice(1).map(formatAddress).join(' ');
    this.state.logBuffer.debug(`the source route to ${formatAddress(destination)} is ${via}`);
    this.byDestination.set(destination, route);
    this.touched.add(destination);
    this.schedule(route);
  }

  remove(destination: Address): void {
    if (this.byDestination.delete(destination)) this.touched.add(destination);
  }

  /** Whether it may carry a packet now. If not, a check is on its way. */
  use(route: Route, nowMs: number): boolean {
    route.usedMs = nowMs;
    route.watch.use(nowMs);
    this.schedule(route);
    return this.isTrusted(route, nowMs);
  }

  receiveCheck(check: Check, from: Address, nowMs: number): void {
    const { position, loop, turn } = check;
    if (position === loop.length) {
      this.recordReturn(check, nowMs);
      return;
    }
    if (position !== turn && !this.state.relays) return;
    this.passOn({ ...check, heardFrom: from }, nowMs);
    // It brings the way back, in case the Lconf was lost or the other end has found a new loop.
    const route = this.byDestination.get(loop[0]);
    if (position === turn && !(route && (this.isTrusted(route, nowMs) || mirrors(route, check)))) {
      const { out, back } = splitAt(loop, turn);
      this.adopt({ out: back, back: out }, false, nowMs);
    }
  }

  advance(nowMs: number): void {
    if (nowMs < this.deadlineMs) return;
    this.deadlineMs = Infinity;
    for (const route of this.byDestination.values()) {
      const { destination, watch } = route;
      const isDue = watch.dueMs <= nowMs;
      if (this.expiryOf(route) <= nowMs) this.remove(destination);
      else if (isDue && watch.isDead(nowMs)) this.fail(route);
      else {
        if (isDue) this.check(route, nowMs);
        this.schedule(route);
      }
    }
  }

  private check({ loop, trip, watch }: Route, nowMs: number): void {
    const tour = { copies: 1, heardFrom: 0, position: 0, loop };
    const turn = trip.out.length - 1;
    this.passOn({ kind: 'check', stamp: stampAt(nowMs), turn, oneWay: [], ...tour }, nowMs);
    watch.recordProbe(nowMs);
    this.state.counters.checksSent++;
  }

  private passOn(check: Check, nowMs: number): void {
    const { links, transmitter } = this.state;
    const { position, loop, turn } = check;
    const isOneWay = position < turn && !links.unicastTo(nodeAt(loop, position + 1), nowMs);
    const oneWay = isOneWay ? [...check.oneWay, nodeAt(loop, position)] : check.oneWay;
    transmitter.send({ ...check, position: position + 1, oneWay }, nowMs);
  }

  private recordReturn({ loop, turn, stamp, oneWay }: Check, nowMs: number): void {
    const route = this.byDestination.get(nodeAt(loop, turn));
    if (!route || !isSame(route.loop, loop)) return;
    route.provenMs = nowMs;
    route.oneWay = oneWay;
    route.watch.recordAnswer(ageOf(stamp, nowMs));
    this.touched.add(route.destination);
    this.schedule(route);
  }

  private fail({ destination }: Route): void {
    this.state.counters.routesBroken++;
    this.state.logBuffer.info(`the source route to ${formatAddress(destination)} is broken`);
    this.remove(destination);
  }

  private isTrusted({ provenMs }: Route, nowMs: number): boolean {
    return nowMs - provenMs < this.state.trustMs;
  }

  private expiryOf({ usedMs }: Route): number {
    return usedMs + this.state.parameters.routeLifetimeMs;
  }

  private schedule(route: Route): void {
    this.deadlineMs = Math.min(this.deadlineMs, route.watch.dueMs, this.expiryOf(route));
  }
}

function isSame(a: NodeList, b: NodeList): boolean {
  return a.length === b.length && startsWith(a, b);
}

/** Whether the check goes round the route's own loop, from its other end. */
function mirrors({ trip }: Route, { loop }: Check): boolean {
  return isSame(loopOf({ out: trip.back, back: trip.out }), loop);
}
