import type { Address } from '../core/address.ts';
import { least } from '../core/collections.ts';
import type { NextHop } from '../core/engine.ts';
import { ExpiringMap } from '../core/expiring-map.ts';
import type { NodeList } from '../core/node-list.ts';
import {
  ANNOUNCEMENTS_PER_SECOND,
  FLOOD_PRIORITY,
  MAX_DISCOVERIES,
} from '../core/on-demand/parameters.ts';
import type { Flood, Searches } from '../core/on-demand/searches.ts';
import { nextSequence, randomSequence, sequenceKey } from '../core/sequence.ts';
import { TokenBucket } from '../core/token-bucket.ts';
import { takeShortcuts } from './detours.ts';
import type { Flooder } from './flooder.ts';
import type { Maintenance } from './maintenance.ts';
import type { Marks } from './marks.ts';
import { FRESH_MS, NODE_TRAVERSAL_MS, PATH_DISCOVERY_MS } from './parameters.ts';
import { DisjointPaths, type Path, reversed } from './path.ts';
import { isInUse } from './route-table.ts';
import type { State } from './state.ts';
import { encodeMessage, type Rrep, type Rreq } from './wire.ts';

/** A path is offered only with this share of a lifetime left, so that it outlasts the reply. */
const MIN_OFFERED_LIFE = 1 / 8;

/** What this node has done for one flood. */
class Request {
  readonly reversePaths: Path[] = [];
  /** §5.1: the reverse paths that were answered, and the forward paths that answered them. */
  readonly answered = new DisjointPaths();
  readonly offered = new DisjointPaths();
  hasReply = false;

  constructor(
    readonly source: Address,
    readonly id: number,
    readonly destination: Address,
    readonly firstSeenMs: number,
  ) {}
}

/** §5.1 and §5.2: RREQs and RREPs. */
export class Discovery {
  private readonly requests = new ExpiringMap<number, Request>();
  private readonly announcements = new TokenBucket(ANNOUNCEMENTS_PER_SECOND, 1);
  private lastId: number;

  constructor(
    private readonly state: State,
    private readonly searches: Searches,
    private readonly maintenance: Maintenance,
    private readonly marks: Marks,
    private readonly flooder: Flooder,
  ) {
    this.lastId = randomSequence(state.random);
  }

  /**
   * After a break, most of the relays' paths are as old as the one that broke, so only fresh ones will
   * do. If none is near, and on any retry, only the destination may answer (RFC 3561 §5.1).
   */
  flood({ destination, attempt, isBackedOff, radius }: Flood, nowMs: number): void {
    const { self, parameters } = this.state;
    const loss = this.maintenance.lossOf(destination, nowMs);
    if (loss && attempt > 0) loss.hasFlooded = true;
    const rreq = {
      destinationOnly: attempt > 1 || loss !== undefined,
      takesFreshAnswers: attempt === 0 && loss !== undefined,
      isBackedOff,
      destination,
      // No answer can cross a link of ours, and those upstream should keep their routes meanwhile.
      brokenLink: loss?.isOwn ? undefined : loss?.brokenLink,
      // Relays may keep back a request that has a radius. A retry has none, and reaches every node.
      radius: attempt === 1 ? parameters.maxHops : radius,
    };
    this.originate({ ...rreq, path: [self] }, nowMs);
  }

  /** Only a path of fewer hops than this is wanted, so the request need go no further. */
  seekShorter(destination: Address, hops: number, nowMs: number): void {
    const path: NodeList = [this.state.self];
    this.originate(
      { destinationOnly: true, destination, brokenLink: undefined, path, radius: hops - 1 },
      nowMs,
    );
  }

  receiveRequest(rreq: Rreq, from: NextHop, nowMs: number): void {
    const { local, neighbors, table, parameters, counters } = this.state;
    const { id, destination, path } = rreq;
    const [source] = path;
    if (local.isOwn(source)) this.state.duplicateAddresses.check(source, id, this.lastId, nowMs);
    // §5.2 step 1
    if (path.some(local.isOwn)) return;
    if (neighbors.isBlacklisted(from)) {
      // If it answers by now, its next RREQ is taken.
      this.state.monitor.watch(from, nowMs);
      return;
    }

    takeShortcuts(this.state, path.at(-1) ?? source, from, nowMs);
    const seen = this.find(source, id, nowMs);
    if (seen) this.flooder.hearCopy(rreq);
    if (seen && !this.isWorthKeeping(seen, path.length, nowMs)) return;
    if (!seen && this.requests.entries.size >= MAX_DISCOVERIES) {
      counters.discoveriesRefused++;
      return;
    }
    const request = seen ?? this.remember(new Request(source, id, destination, nowMs));
    if (!seen && rreq.brokenLink) this.maintenance.forgetLink(rreq.brokenLink, nowMs);
    if (!seen && rreq.takesFreshAnswers) this.maintenance.avoid(source, destination, nowMs);

    const nodes = reversed(path);
    neighbors.hear(nodes[0], from, nowMs);
    const reverse = table.learn(nodes, request.firstSeenMs, nowMs);
    if (request.reversePaths.includes(reverse)) return;
    request.reversePaths.push(reverse);

    if (local.isOwn(destination)) {
      if (request.reversePaths.length <= parameters.maxReplies)
        this.answer(request, reverse, nowMs);
      if (!seen && rreq.isBackedOff) this.announce(destination, nowMs);
    } else if (this.state.relays) {
      const hasAnswered = this.answerFromTable(request, reverse, oldestOffer(rreq, request), nowMs);
      const isPassedOn = !hasAnswered && !seen && this.flooder.add(rreq, nowMs);
      if (isPassedOn && rreq.isBackedOff) this.searches.share(destination, nowMs);
    }
  }

  receiveReply({ source, id, remainingMs, path }: Rrep, from: NextHop, nowMs: number): void {
    const { local, neighbors, table, parameters } = this.state;
    const request = this.find(source, id, nowMs);
    if (request?.destination !== path[0] || path.some(local.isOwn)) return;

    const nodes = reversed(path);
    neighbors.hear(nodes[0], from, nowMs);
    const heardMs = nowMs + (remainingMs ?? Infinity) - parameters.pathLifetimeMs;
    const forward = table.learn(nodes, Math.min(request.firstSeenMs, heardMs), nowMs);
    if (local.isOwn(source)) {
      this.conclude(request, remainingMs !== undefined, nowMs);
      return;
    }
    if (!this.state.relays || !request.offered.accepts(nodes)) return;

    const usable = request.reversePaths.filter(
      (reverse) => request.answered.accepts(reverse.nodes) && this.joins(reverse, nodes),
    );
    const reverse = least(usable, (a, b) => a.nodes.length - b.nodes.length);
    if (reverse) this.offer(request, reverse, forward, remainingMs, nowMs);
  }

  /** A request of ours has a reply. */
  private conclude(request: Request, isFromRelay: boolean, nowMs: number): void {
    const { counters } = this.state;
    const { destination } = request;
    if (request.hasReply) return;
    request.hasReply = true;
    counters.requestsAnswered++;
    if (!isFromRelay) return;
    counters.requestsAnsweredByRelay++;
    if (!this.maintenance.lossOf(destination, nowMs)) this.marks.send(destination, nowMs);
  }

  private originate(fields: Omit<Rreq, 'kind' | 'id'>, nowMs: number): void {
    const id = (this.lastId = nextSequence(this.lastId));
    this.remember(new Request(fields.path[0], id, fields.destination, nowMs));
    this.state.outbox.broadcast(
      encodeMessage({ kind: 'rreq', id, ...fields }),
      nowMs,
      FLOOD_PRIORITY,
    );
  }

  /** A request for its own source gets no reply, and gives every node a route there. */
  private announce(destination: Address, nowMs: number): void {
    const { self, counters } = this.state;
    if (!this.announcements.take(nowMs)) return;
    const path: NodeList = destination === self ? [self] : [destination, self];
    this.originate({ destinationOnly: true, destination, brokenLink: undefined, path }, nowMs);
    counters.announcementsSent++;
  }

  /** §5.2 step 2, for a later copy. */
  private isWorthKeeping({ source, reversePaths }: Request, hops: number, nowMs: number): boolean {
    const { table, parameters } = this.state;
    const shortest = table.shortestHops(source, nowMs);
    if (shortest === Infinity) return true;
    return hops <= shortest + parameters.lengthSlack && reversePaths.length < parameters.maxCopies;
  }

  /** Another address of ours stands in the path like a node behind us. */
  private answer(request: Request, reverse: Path, nowMs: number): void {
    const { self, counters } = this.state;
    const onward = request.destination === self ? [] : [request.destination];
    if (!this.joins(reverse, onward)) return;
    this.reply(request, reverse, onward, undefined, nowMs);
    counters.repliesAsDestination++;
  }

  /** §5.1 steps 1 and 2 */
  private answerFromTable(
    request: Request,
    reverse: Path,
    maxAgeMs: number,
    nowMs: number,
  ): boolean {
    const { state } = this;
    const { paths, table, parameters, counters } = state;
    const { destination, answered, offered } = request;
    const route = table.routes.get(destination);
    if (!route || !answered.accepts(reverse.nodes)) return false;

    const lifetimeMs = parameters.pathLifetimeMs;
    const isOffered = (path: Path): boolean => {
      const onward = path.upTo(destination);
      const vouchedMs = state.vouchedMs(path, destination);
      const expiresMs = paths.expiryOf(vouchedMs, reverse.nodes.length + onward.length);
      const lasts = expiresMs - nowMs >= lifetimeMs * MIN_OFFERED_LIFE;
      const isFresh = nowMs - vouchedMs < maxAgeMs;
      return lasts && isFresh && offered.accepts(onward) && this.joins(reverse, onward);
    };
    const forward = isOffered(route.path)
      ? route.path
      : table.choose(destination, paths.to(destination, nowMs).filter(isOffered));
    if (!forward) return false;
    // The reply's journey is taken off, so that hearsay never makes an old path new.
    const journeyMs = reverse.nodes.length * NODE_TRAVERSAL_MS;
    const expiresMs = state.vouchedMs(forward, destination) + lifetimeMs - journeyMs;
    this.offer(request, reverse, forward, Math.max(0, Math.floor(expiresMs - nowMs)), nowMs);
    counters.repliesFromTable++;
    return true;
  }

  /** The packets that a first reply draws go as it says, unless our own route is sure to do. */
  private offer(
    request: Request,
    reverse: Path,
    forward: Path,
    remainingMs: number | undefined,
    nowMs: number,
  ): void {
    const { destination, hasReply } = request;
    const { table } = this.state;
    const route = table.routes.get(destination);
    const isSure =
      route &&
      this.joins(reverse, route.path.upTo(destination)) &&
      (isInUse(route, nowMs) || route.path.bornMs > forward.bornMs);
    if (!hasReply && !isSure && forward.hopsTo(destination) < Infinity)
      table.point(destination, forward);
    request.hasReply = true;
    this.state.offered.push(destination);
    this.reply(request, reverse, forward.upTo(destination), remainingMs, nowMs);
  }

  /** Whether the two make one path through this node that is whole, simple and short enough. */
  private joins({ nodes, activeLength }: Path, onward: readonly Address[]): boolean {
    return (
      activeLength === nodes.length &&
      nodes.length + onward.length <= this.state.parameters.maxHops &&
      !onward.some((node) => nodes.includes(node))
    );
  }

  private reply(
    { source, id, answered, offered }: Request,
    reverse: Path,
    onward: readonly Address[],
    remainingMs: number | undefined,
    nowMs: number,
  ): void {
    const { self, retransmissions } = this.state;
    const neighbor = this.state.firstHopOf(reverse);
    if (!neighbor) return;
    answered.add(reverse.nodes);
    offered.add(onward);
    // If the way back proves one-way, the RERR must reach the nodes that the reply came through.
    reverse.used = true;
    const path = reversed([self, ...onward]);
    retransmissions.send(neighbor.nextHop, { kind: 'rrep', id, source, remainingMs, path }, nowMs);
  }

  private find(source: Address, id: number, nowMs: number): Request | undefined {
    this.requests.expire(nowMs);
    return this.requests.get(sequenceKey(source, id));
  }

  private remember(request: Request): Request {
    const { source, id, firstSeenMs } = request;
    this.requests.expire(firstSeenMs);
    this.requests.set(sequenceKey(source, id), request, firstSeenMs + PATH_DISCOVERY_MS);
    return request;
  }
}

/** How old a relay's path may be, if it is to answer the request. A repair needs one answer, and not many. */
function oldestOffer({ destinationOnly, takesFreshAnswers }: Rreq, { hasReply }: Request): number {
  if (!destinationOnly) return Infinity;
  return takesFreshAnswers && !hasReply ? FRESH_MS : 0;
}
