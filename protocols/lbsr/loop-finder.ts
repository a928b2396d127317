import FlatQueue from 'flatqueue';
import { type Address, BROADCAST } from '../core/address.ts';
import type { NodeList } from '../core/node-list.ts';
import {
  ANNOUNCEMENTS_PER_SECOND,
  ATTEMPTS,
  FLOOD_JITTER_MS,
} from '../core/on-demand/parameters.ts';
import type { Flood, Searches } from '../core/on-demand/searches.ts';
import { nextSequence, randomSequence } from '../core/sequence.ts';
import { TokenBucket } from '../core/token-bucket.ts';
import { Discoveries, Discovery, type LaterRequest } from './discoveries.ts';
import { fits, nodeAt, splitAt, startsWith } from './loop.ts';
import {
  CONFIRM_WAIT_MS,
  FULL_FLOOD_PERIOD,
  LOOP_FACTOR,
  MAX_COPIES,
  OVERHEAR_MS,
  RETRY_COPIES,
} from './parameters.ts';
import type { Routes } from './routes.ts';
import type { State } from './state.ts';
import { type Lreq, senderOf, type Verdict } from './wire.ts';

/** §2.1 and §3: Lreq, Lconf and Lstop. */
export class LoopFinder {
  private readonly discoveries: Discoveries;
  private readonly overhearing = new FlatQueue<[Discovery, LaterRequest]>();
  /** The discoveries that seek this node, each until its Lconf should have come. */
  private readonly unconfirmed = new FlatQueue<Discovery>();
  private readonly announcements = new TokenBucket(ANNOUNCEMENTS_PER_SECOND, 1);
  private lastId: number;

  constructor(
    private readonly state: State,
    private readonly routes: Routes,
    private readonly searches: Searches,
    /** C-LBSR, and not LBSR. */
    private readonly chained: boolean,
  ) {
    this.discoveries = new Discoveries(state.counters);
    this.lastId = randomSequence(state.random);
  }

  get deadlineMs(): number {
    const waits = [this.overhearing, this.unconfirmed].map(
      (queue) => queue.peekValue() ?? Infinity,
    );
    return Math.min(this.discoveries.deadlineMs, ...waits);
  }

  /**
   * Step 1. Most of a failed search's cost is in its loops. So with no sign of the destination, a
   * retry is only a query: no relay learns a next hop, and each sends just its one broadcast.
   */
  flood({ destination, attempt, freshAttempt, isBackedOff }: Flood, nowMs: number): void {
    const isQuery = freshAttempt === 0 && (attempt - ATTEMPTS) % FULL_FLOOD_PERIOD !== 0;
    const retryCopies = isQuery && isBackedOff ? 1 : RETRY_COPIES;
    const copies = freshAttempt > 0 ? Math.min(freshAttempt, MAX_COPIES) : retryCopies;
    this.originate({ copies, destination, path: [this.state.self], isBackedOff }, isQuery, nowMs);
  }

  /** Step 2 */
  receiveRequest(lreq: Lreq, from: Address, nowMs: number): void {
    const { local, duplicateAddresses } = this.state;
    if (local.isOwn(lreq.path[0]))
      duplicateAddresses.check(lreq.path[0], lreq.id, this.lastId, nowMs);
    const discovery = this.discoveries.find(lreq.path[0], lreq.id);
    if (!discovery) this.spread(lreq, nowMs);
    else if (discovery.destination !== lreq.destination) return;
    else if (local.isOwn(lreq.path[0])) this.closeLoop(discovery, { lreq, from }, nowMs);
    else if (discovery.stopped || local.isOwn(lreq.destination)) return;
    else this.serve(discovery, { lreq, from }, false, nowMs);
  }

  /** Steps 4 to 7. The message goes on even from a node that has forgotten its discovery. */
  receiveVerdict(verdict: Verdict, from: Address, nowMs: number): void {
    const { kind, source, id, position, loop } = verdict;
    const discovery = this.discoveries.find(source, id);
    // A node that does not relay takes part only in the discoveries of which it is an end.
    if (position === loop.length || !(discovery || this.state.relays)) return;
    this.state.transmitter.send({ ...verdict, heardFrom: from, position: position + 1 }, nowMs);

    if (!discovery || this.state.local.isOwn(source)) return;
    if (kind === 'lconf') this.confirm(discovery, verdict, nowMs);
    else {
      discovery.stopped = true;
      this.discoveries.releaseAll(discovery);
    }
  }

  /** An Lconf shows who is confirmed, whomever it is for. */
  overhear({ kind, source, id, loop }: Verdict): void {
    if (kind !== 'lconf') return;
    const discovery = this.discoveries.find(source, id);
    if (discovery) this.discoveries.noteConfirmed(discovery, loop);
  }

  advance(nowMs: number): void {
    const { discoveries, overhearing, unconfirmed } = this;
    discoveries.expire(nowMs);
    for (let due; (overhearing.peekValue() ?? Infinity) <= nowMs && (due = overhearing.pop());) {
      if (discoveries.release(...due)) this.serve(...due, true, nowMs);
    }
    for (let due; (unconfirmed.peekValue() ?? Infinity) <= nowMs && (due = unconfirmed.pop());) {
      if (!this.hasSucceeded(due)) this.announce(due.destination, nowMs);
    }
  }

  /** At the destination. If the Lconf is lost, a check still brings the way back. */
  private hasSucceeded({ next, stopped, path, startMs }: Discovery): boolean {
    const usedMs = this.routes.byDestination.get(path[0])?.usedMs ?? -Infinity;
    return next !== undefined || stopped || usedMs >= startMs;
  }

  private originate(
    fields: Omit<Lreq, 'kind' | 'id' | 'receiver'>,
    isQuery: boolean,
    nowMs: number,
  ): void {
    const id = (this.lastId = nextSequence(this.lastId));
    const discovery = new Discovery(id, fields.destination, fields.path, nowMs);
    discovery.isQuery = isQuery;
    this.discoveries.add(discovery);
    this.state.transmitter.send({ kind: 'lreq', id, receiver: BROADCAST, ...fields }, nowMs);
  }

  /** A query for its own source tells every caller that loops are worth confirming. */
  private announce(destination: Address, nowMs: number): void {
    const { self, local, counters } = this.state;
    if (!local.isOwn(destination) || !this.announcements.take(nowMs)) return;
    const path: NodeList = destination === self ? [self] : [destination, self];
    this.originate({ copies: RETRY_COPIES, destination, path }, true, nowMs);
    counters.announcementsSent++;
  }

  /** The destination appears under the address that was asked for. */
  private spread(lreq: Lreq, nowMs: number): void {
    const { self, local, transmitter, parameters, counters, random } = this.state;
    const { id, destination, receiver, isBackedOff } = lreq;
    // These belong to a discovery that we have forgotten, or are too far out to be of use to one.
    if (receiver !== BROADCAST || lreq.path.some(local.isOwn)) return;
    if (!this.state.relays && !local.isOwn(destination)) return;
    if (lreq.path.length >= 2 * parameters.maxHops) return;
    if (this.discoveries.isFull) {
      counters.discoveriesRefused++;
      return;
    }
    const path: NodeList = [...lreq.path, local.isOwn(destination) ? destination : self];
    const discovery = new Discovery(id, destination, path, nowMs);
    this.discoveries.add(discovery);
    transmitter.send({ ...lreq, path }, nowMs + random() * FLOOD_JITTER_MS);
    counters.requestsForwarded++;

    if (!local.isOwn(destination)) {
      if (isBackedOff) this.searches.share(destination, nowMs);
    } else if (isBackedOff) this.announce(destination, nowMs);
    else this.unconfirmed.push(discovery, nowMs + CONFIRM_WAIT_MS);
  }

  /** Step 3 */
  private closeLoop(discovery: Discovery, request: LaterRequest, nowMs: number): void {
    const { parameters, counters } = this.state;
    const { path, destination } = request.lreq;
    const turn = path.indexOf(destination);
    if (discovery.isQuery && turn < 1) return;
    if (discovery.stopped) {
      this.startTour('lstop', request, path, 0, nowMs);
      return;
    }
    const trip = turn > 0 && splitAt(path, turn);
    if (trip && fits(trip, parameters.maxHops)) {
      discovery.stopped = true;
      this.routes.adopt(trip, true, nowMs);
    }
    this.startTour('lconf', request, path, 0, nowMs);
    counters.loopsConfirmed++;
  }

  /** Step 2 for a later Lreq. One that holds the destination must reach the source. */
  private serve(discovery: Discovery, request: LaterRequest, waited: boolean, nowMs: number): void {
    const { self, transmitter, parameters } = this.state;
    const { lreq } = request;
    const { next } = discovery;
    if (next === undefined) {
      this.discoveries.hold(discovery, request);
      return;
    }
    // A flood that will most likely fail is not worth LBSR's many loops.
    const mayEndHere = (this.chained || lreq.isBackedOff) && !lreq.path.includes(lreq.destination);
    if (mayEndHere && this.absorb(discovery, request, waited, nowMs)) return;
    if (lreq.path.length >= LOOP_FACTOR * parameters.maxHops) return;
    transmitter.send({ ...lreq, receiver: next, path: [...lreq.path, self] }, nowMs);
  }

  /** §3 step 2: whether the Lreq is spared the journey to the source, at least for now. */
  private absorb(
    discovery: Discovery,
    request: LaterRequest,
    waited: boolean,
    nowMs: number,
  ): boolean {
    const { self, counters, random } = this.state;
    const { lreq } = request;
    const { path, hops, confirmed } = discovery;
    // It grew from our own broadcast, so the small loop since then exists link by link.
    if (startsWith(lreq.path, path) && lreq.path.length > path.length) {
      this.startTour('lconf', request, [self, ...lreq.path.slice(path.length)], hops, nowMs);
      counters.loopsJoined++;
      return true;
    }
    if (lreq.receiver !== BROADCAST) return false;
    // A node is confirmed only with or after all those before it in its broadcast.
    if (confirmed.has(senderOf(lreq))) {
      counters.requestsSuppressed++;
      return true;
    }
    if (!waited && this.discoveries.hold(discovery, request)) {
      this.overhearing.push([discovery, request], nowMs + (1 + random()) * OVERHEAR_MS);
    }
    return !waited;
  }

  /** Step 4. Of two visits to this node the later counts, since it has the fewer hops left. */
  private confirm(discovery: Discovery, { source, hops, loop }: Verdict, nowMs: number): void {
    const { local, parameters } = this.state;
    const position = loop.findLastIndex(local.isOwn);
    const hopsLeft = loop.length - position + hops;
    if (hopsLeft >= discovery.hops) return;
    const isFirst = discovery.next === undefined;
    discovery.next = nodeAt(loop, position + 1);
    discovery.hops = hopsLeft;

    if (local.isOwn(discovery.destination) && loop[0] === source) {
      const { out, back } = splitAt(loop, position);
      const trip = { out: back, back: out };
      if (fits(trip, parameters.maxHops)) this.routes.adopt(trip, true, nowMs);
    }
    if (!isFirst) return;
    for (const request of this.discoveries.releaseAll(discovery)) {
      this.serve(discovery, request, false, nowMs);
    }
  }

  private startTour(
    kind: Verdict['kind'],
    { lreq: { copies, id, path }, from }: LaterRequest,
    loop: NodeList,
    hops: number,
    nowMs: number,
  ): void {
    const tour = { copies, heardFrom: from, position: 1, loop };
    const verdict = { kind, id, source: path[0], hops: Math.min(hops, 0xff), ...tour };
    this.state.transmitter.send(verdict, nowMs);
    this.overhear(verdict);
  }
}
