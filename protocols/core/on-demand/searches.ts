import type { Address } from '../address.ts';
import { least } from '../collections.ts';
import type { Packet, PacketAction } from '../engine.ts';
import { ExpiringMap } from '../expiring-map.ts';
import type { Random } from '../random.ts';
import { TokenBucket } from '../token-bucket.ts';
import type { OnDemandCounters } from './counters.ts';
import { Demand } from './demand.ts';
import { HeldPackets } from './held-packets.ts';
import {
  ATTEMPTS,
  type DiscoveryParameters,
  FIRST_WAIT_MS,
  LISTEN_MS,
  MAX_WAIT_MS,
  NET_TRAVERSAL_MS,
} from './parameters.ts';

const FAILURE_HOLD_MS = 30_000;

interface Search {
  readonly destination: Address;
  /** Since the destination was last found. Those of failed searches count too. */
  attempts: number;
  /** Of the last flood, ours or one that was shared. */
  floodedMs: number;
  /** The last flood was another node's. */
  isShared: boolean;
  /** The destination has shown that it is alive since our last flood. */
  isHeard: boolean;
  /** The floods that had reason to succeed, and when the wait after the last of them ends. */
  freshAttempts: number;
  freshDueMs: number;
  /** When to flood or, after the last flood, to give up. */
  dueMs: number;
  lastChance: boolean;
  floods: number;
  /** Those to be asked before any flood. */
  ring: Ring | undefined;
  unknownTokens: number;
}

/** RFC 3561 §6.4: the nodes within so many hops, and how long they have to answer. */
export interface Ring {
  readonly radius: number;
  readonly waitMs: number;
}

export interface Scope {
  readonly ring?: Ring;
  /** The floods after which the packets are given up. */
  readonly floods?: number;
}

export interface Flood {
  readonly destination: Address;
  /** Counts from 1, since the destination was last found. It is 0 for a request to the nodes nearby. */
  readonly attempt: number;
  /**
   * Counts from 1 the floods that have reason to succeed: the first, and each that follows a sign of
   * life. It is 0 for any other.
   */
  readonly freshAttempt: number;
  /** All early retries have failed. Other callers may share this flood, so its answer is for all. */
  readonly isBackedOff: boolean;
  /** Of a request to the nodes nearby. */
  readonly radius?: number;
}

/** Holds packets, and decides when to flood for their destinations and when to give up. */
export class Searches {
  readonly held: HeldPackets;
  readonly demand = new Demand();
  private readonly active = new Map<Address, Search>();
  private readonly failed = new ExpiringMap<Address, Search>();
  private readonly floods: TokenBucket;
  private readonly unknownFloods: TokenBucket;
  /** No search needs a look before this time. */
  private dueMs = Infinity;
  private rejected: Packet[] = [];

  constructor(
    { rate }: DiscoveryParameters,
    /** The part of the rate that may be spent on addresses that nobody turns out to have. */
    unknownShare: number,
    private readonly counters: OnDemandCounters,
    private readonly random: Random,
  ) {
    this.held = new HeldPackets(counters);
    this.floods = new TokenBucket(rate, rate);
    this.unknownFloods = new TokenBucket(rate * unknownShare, rate);
  }

  get deadlineMs(): number {
    return Math.min(this.dueMs, this.held.oldest?.expiresMs ?? Infinity);
  }

  /** Holds a packet of ours that has no route, unless a search has only just failed. */
  admit(packet: Packet, nowMs: number): void {
    const { destination } = packet;
    this.failed.expire(nowMs);
    const failure = this.failed.get(destination);
    if (failure && nowMs < retryMs(failure)) this.rejected.push(packet);
    else this.hold(packet, nowMs);
  }

  /** Also for a packet whose route is only being confirmed. */
  hold(packet: Packet, nowMs: number): void {
    const { destination } = packet;
    this.demand.countPacket(destination, nowMs);
    if (!this.held.hasRoomFor(destination)) this.makeRoom(this.demand.priority(destination));
    this.held.add(packet, nowMs);
  }

  /** For a destination that has held packets. A search that is on already takes only the `floods`. */
  start(destination: Address, atMs: number, { ring, floods = ATTEMPTS }: Scope = {}): void {
    const active = this.active.get(destination);
    if (active) {
      if (floods > active.floods) active.lastChance &&= active.attempts >= floods;
      active.floods = floods;
      return;
    }
    const failure = this.failed.get(destination);
    const { min, max } = LISTEN_MS;
    const listens = failure?.isShared && !failure.isHeard;
    const search = {
      ...newSearch(destination),
      ...failure,
      floodedMs: -Infinity,
      dueMs: atMs + (listens ? min + this.random() * (max - min) : 0),
      lastChance: false,
      floods,
      ring: failure ? undefined : ring,
      unknownTokens: 0,
    };
    this.active.set(destination, search);
    this.dueMs = Math.min(this.dueMs, this.readyMs(search));
  }

  /** Whether the rate has room for a flood that is no search of these. If so, it is counted. */
  takeSpareFlood(nowMs: number): boolean {
    if (!this.floods.take(nowMs)) return false;
    this.counters.floodsStarted++;
    return true;
  }

  /** Another protocol has searched for it in vain, so a search of ours begins backed off. */
  presumeGone(destination: Address, nowMs: number): void {
    this.failed.expire(nowMs);
    if (this.active.has(destination) || this.failed.has(destination)) return;
    const search = { ...newSearch(destination), attempts: ATTEMPTS };
    this.failed.set(destination, search, nowMs + FAILURE_HOLD_MS);
  }

  /** There is a route to it now, whether or not we searched. */
  found(destination: Address, nowMs: number): void {
    this.unknownFloods.giveBack(this.active.get(destination)?.unknownTokens ?? 0);
    if (this.active.delete(destination)) this.dueMs = Math.min(this.dueMs, nowMs);
    this.failed.delete(destination);
    this.demand.heardOf(destination, nowMs);
  }

  /** The destination hears the mesh and is heard, so a flood for it need not wait out the back-off. */
  hear(destination: Address): void {
    const active = this.active.get(destination);
    const search = active ?? this.failed.get(destination);
    if (!search || search.attempts === 0) return;
    search.isHeard = true;
    if (!active || active.dueMs <= active.freshDueMs) return;
    active.dueMs = active.freshDueMs;
    active.lastChance = false;
    this.dueMs = Math.min(this.dueMs, this.readyMs(active));
  }

  /**
   * We have relayed another caller's backed-off flood. It reaches all that ours would, and the
   * destination answers it for everyone, so it takes the place of ours.
   */
  share(destination: Address, nowMs: number): void {
    this.failed.expire(nowMs);
    const active = this.active.get(destination);
    const search = active ?? this.failed.get(destination);
    if (!search || search.attempts < ATTEMPTS || search.isHeard) return;
    search.isShared = true;
    search.floodedMs = nowMs;
    this.counters.floodsShared++;
    if (!active) this.failed.set(destination, search, nowMs + FAILURE_HOLD_MS);
    else if (!active.lastChance) {
      active.lastChance = true;
      active.dueMs = nowMs + NET_TRAVERSAL_MS;
      this.dueMs = Math.min(this.dueMs, active.dueMs);
    }
  }

  /** The floods to start now. */
  advance(nowMs: number): Flood[] {
    for (let oldest; (oldest = this.held.oldest) && oldest.expiresMs <= nowMs;) {
      this.giveUp(oldest.destination, nowMs);
    }
    if (nowMs < this.dueMs) return [];

    const floods: Flood[] = [];
    this.dueMs = Infinity;
    for (const search of this.byPriority()) {
      if (this.readyMs(search) > nowMs) continue;
      if (search.lastChance) this.giveUp(search.destination, nowMs);
      else floods.push(this.askLocally(search, nowMs) ?? this.flood(search, nowMs));
    }
    for (const search of this.active.values()) {
      this.dueMs = Math.min(this.dueMs, this.readyMs(search));
    }
    return floods;
  }

  takeRejections(): PacketAction[] {
    const { rejected } = this;
    this.rejected = [];
    this.counters.dataRejected += rejected.length;
    return rejected.map((packet) => ({ type: 'reject', packet, reason: 'unreachable' }));
  }

  private readyMs({ destination, dueMs, lastChance }: Search): number {
    if (lastChance) return dueMs;
    const unknownMs = this.demand.isKnown(destination) ? -Infinity : this.unknownFloods.readyMs;
    return Math.max(dueMs, this.floods.readyMs, unknownMs);
  }

  /** Of equals the latest goes first, so that nothing queues behind what a scan has left. */
  private byPriority(): Search[] {
    return [...this.active.values()]
      .reverse()
      .sort((a, b) => this.demand.priority(b.destination) - this.demand.priority(a.destination));
  }

  private askLocally(search: Search, nowMs: number): Flood | undefined {
    const { destination, ring } = search;
    if (!ring) return undefined;
    this.floods.take(nowMs);
    search.ring = undefined;
    search.dueMs = nowMs + ring.waitMs;
    return { destination, attempt: 0, freshAttempt: 0, isBackedOff: false, radius: ring.radius };
  }

  private flood(search: Search, nowMs: number): Flood {
    this.floods.take(nowMs);
    if (!this.demand.isKnown(search.destination) && this.unknownFloods.take(nowMs)) {
      search.unknownTokens++;
    }
    const isFresh = search.attempts === 0 || search.isHeard;
    if (isFresh) search.freshDueMs = nowMs + waitAfter(++search.freshAttempts);
    search.isHeard = search.isShared = false;
    search.lastChance = ++search.attempts >= search.floods;
    search.floodedMs = nowMs;
    search.dueMs = nowMs + Math.min(waitAfter(search.attempts), NET_TRAVERSAL_MS);
    this.counters.floodsStarted++;
    return {
      destination: search.destination,
      attempt: search.attempts,
      freshAttempt: isFresh ? search.freshAttempts : 0,
      isBackedOff: !isFresh && search.attempts >= ATTEMPTS,
    };
  }

  private giveUp(destination: Address, nowMs: number): void {
    const search = this.active.get(destination);
    this.active.delete(destination);
    this.rejected.push(...this.held.take(destination));
    // A search that never had its turn says nothing about the destination.
    if (!search || search.floodedMs === -Infinity) return;
    this.failed.set(destination, search, nowMs + FAILURE_HOLD_MS);
    this.counters.searchesFailed++;
  }

  /** A newcomer takes the place of a destination that is asked for less. */
  private makeRoom(priority: number): void {
    if (priority <= 1) return;
    const { demand } = this;
    const weakest = least(this.active.keys(), (a, b) => demand.priority(a) - demand.priority(b));
    if (weakest === undefined || demand.priority(weakest) >= priority) return;
    this.active.delete(weakest);
    this.counters.dataOverflowed += this.held.take(weakest).length;
  }
}

function newSearch(destination: Address): Search {
  return {
    destination,
    attempts: 0,
    floodedMs: -Infinity,
    isShared: false,
    isHeard: false,
    freshAttempts: 0,
    freshDueMs: -Infinity,
    dueMs: Infinity,
    lastChance: false,
    floods: ATTEMPTS,
    ring: undefined,
    unknownTokens: 0,
  };
}

/** When a search that has failed may begin again. */
function retryMs({ isHeard, freshDueMs, floodedMs, attempts }: Search): number {
  return isHeard ? freshDueMs : floodedMs + waitAfter(attempts);
}

function waitAfter(attempts: number): number {
  return Math.min(FIRST_WAIT_MS * 2 ** (attempts - 1), MAX_WAIT_MS);
}
