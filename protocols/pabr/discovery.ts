import type { Address } from '../core/address.ts';
import { least } from '../core/collections.ts';
import type { NextHop } from '../core/engine.ts';
import { ExpiringMap } from '../core/expiring-map.ts';
import type { NodeList } from '../core/node-list.ts';
import {
  ANNOUNCEMENTS_PER_SECOND,
  FLOOD_JITTER_MS,
  FLOOD_PRIORITY,
  MAX_DISCOVERIES,
} from '../core/on-demand/parameters.ts';
import type { Flood, Searches } from '../core/on-demand/searches.ts';
import { nextSequence, randomSequence, sequenceKey } from '../core/sequence.ts';
import { TokenBucket } from '../core/token-bucket.ts';
import type { Maintenance } from './maintenance.ts';
import { NODE_TRAVERSAL_MS, PATH_DISCOVERY_MS } from './parameters.ts';
import { DisjointPaths, type Path, reversed } from './path.ts';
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
  ) {
    this.lastId = randomSequence(state.random);
  }

  /**
   * After a break, the relays' paths are as old as the one that broke. So then, and on a retry,
   * only the destination may answer (RFC 3561 §5.1).
   */
  flood({ destination, attempt, isBackedOff }: Flood, nowMs: number): void {
    const loss = this.maintenance.lossOf(destination, nowMs);
    const destinationOnly = attempt > 1 || loss !== undefined;
    const brokenLink = loss?.brokenLink;
    const path: NodeList = [this.state.self];
    this.originate({ destinationOnly, isBackedOff, destination, brokenLink, path }, nowMs);
  }

  receiveRequest(rreq: Rreq, from: NextHop, nowMs: number): void {
    const { local, neighbors, table, parameters, counters } = this.state;
    const { id, destination, path } = rreq;
    const [source] = path;
    if (local.isOwn(source)) this.state.twins.check(source, id, this.lastId, nowMs);
    // §5.2 step 1
    if (path.some(local.isOwn)) return;
    if (neighbors.isBlacklisted(from)) {
      // If it answers by now, its next RREQ is taken.
      this.state.watcher.watch(from, nowMs);
      return;
    }

    const seen = this.find(source, id, nowMs);
    if (seen && !this.isWorthKeeping(seen, path.length, nowMs)) return;
    if (!seen && this.requests.entries.size >= MAX_DISCOVERIES) {
      counters.discoveriesRefused++;
      return;
    }
    const request = seen ?? this.remember(new Request(source, id, destination, nowMs));
    if (!seen && rreq.brokenLink) this.maintenance.forgetLink(rreq.brokenLink, nowMs);

    const nodes = reversed(path);
    neighbors.hear(nodes[0], from);
    const reverse = table.learn(nodes, request.firstSeenMs, nowMs);
    if (request.reversePaths.includes(reverse)) return;
    request.reversePaths.push(reverse);

    if (local.isOwn(destination)) {
      if (request.reversePaths.length <= parameters.maxReplies)
        this.answer(request, reverse, nowMs);
      if (!seen && rreq.isBackedOff) this.announce(destination, nowMs);
    } else if (!this.state.relays) return;
    else if (rreq.destinationOnly || !this.answerFromTable(request, reverse, nowMs)) {
      if (!seen) this.forward(rreq, nowMs);
    }
  }

  receiveReply({ source, id, remainingMs, path }: Rrep, from: NextHop, nowMs: number): void {
    const { local, neighbors, table, parameters } = this.state;
    const request = this.find(source, id, nowMs);
    if (request?.destination !== path[0] || path.some(local.isOwn)) return;

    const nodes = reversed(path);
    neighbors.hear(nodes[0], from);
    const heardMs = nowMs + (remainingMs ?? Infinity) - parameters.pathLifetimeMs;
    table.learn(nodes, Math.min(request.firstSeenMs, heardMs), nowMs);
    if (local.isOwn(source) || !this.state.relays || !request.offered.accepts(nodes)) return;

    const usable = request.reversePaths.filter(
      (reverse) => request.answered.accepts(reverse.nodes) && this.joins(reverse, nodes),
    );
    const reverse = least(usable, (a, b) => a.nodes.length - b.nodes.length);
    if (reverse) this.reply(request, reverse, nodes, remainingMs, nowMs);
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
  private answerFromTable(request: Request, reverse: Path, nowMs: number): boolean {
    const { paths, table, parameters, counters } = this.state;
    const { destination, answered, offered } = request;
    if (!answered.accepts(reverse.nodes)) return false;

    const lifetimeMs = parameters.pathLifetimeMs;
    const candidates = paths.to(destination, nowMs).filter((path) => {
      const onward = path.upTo(destination);
      const expiresMs = paths.expiryOf(path.bornMs, reverse.nodes.length + onward.length);
      const lasts = expiresMs - nowMs >= lifetimeMs * MIN_OFFERED_LIFE;
      return lasts && offered.accepts(onward) && this.joins(reverse, onward);
    });
    const forward = table.choose(destination, candidates);
    if (!forward) return false;
    // The reply's journey is taken off, so that hearsay never makes an old path new.
    const journeyMs = reverse.nodes.length * NODE_TRAVERSAL_MS;
    const remainingMs = Math.max(0, Math.floor(forward.bornMs + lifetimeMs - nowMs - journeyMs));
    this.reply(request, reverse, forward.upTo(destination), remainingMs, nowMs);
    counters.repliesFromTable++;
    return true;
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
    const { self, courier } = this.state;
    const neighbor = this.state.firstHopOf(reverse);
    if (!neighbor) return;
    answered.add(reverse.nodes);
    offered.add(onward);
    // If the way back proves one-way, the RERR must reach the nodes that the reply came through.
    reverse.used = true;
    const path = reversed([self, ...onward]);
    courier.send(neighbor.nextHop, { kind: 'rrep', id, source, remainingMs, path }, nowMs);
  }

  private forward(rreq: Rreq, nowMs: number): void {
    const { self, outbox, random, parameters, counters } = this.state;
    const path: NodeList = [...rreq.path, self];
    if (path.length > parameters.maxHops) return;
    outbox.broadcast(
      encodeMessage({ ...rreq, path }),
      nowMs + random() * FLOOD_JITTER_MS,
      FLOOD_PRIORITY,
    );
    counters.requestsForwarded++;
    if (rreq.isBackedOff) this.searches.share(rreq.destination, nowMs);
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
