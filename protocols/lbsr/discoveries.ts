import type { Address } from '../core/address.ts';
import type { NodeList } from '../core/node-list.ts';
import { MAX_DISCOVERIES } from '../core/on-demand/parameters.ts';
import { sequenceKey } from '../core/sequence.ts';
import type { Counters } from './counters.ts';
import {
  DISCOVERY_MS,
  MAX_CONFIRMED,
  MAX_HELD_PER_DISCOVERY,
  MAX_HELD_REQUESTS,
} from './parameters.ts';
import type { Lreq } from './wire.ts';

/** An Lreq that is not the first of its discovery, and the link address that it came from. */
export interface LaterRequest {
  readonly lreq: Lreq;
  readonly from: Address;
}

/** §2.1 step 0, for one flood. That it exists is the paper's `req_flag`. */
export class Discovery {
  stopped = false;
  /** At the source: it confirms no loop but one that holds the destination. */
  isQuery = false;
  /** Toward the source. */
  next: Address | undefined;
  hops = Infinity;
  readonly held = new Set<LaterRequest>();
  /** C-LBSR: the neighbours that are known to have a next hop. */
  readonly confirmed = new Set<Address>();

  constructor(
    readonly id: number,
    readonly destination: Address,
    /** What this node broadcast: from the source to itself. */
    readonly path: NodeList,
    readonly startMs: number,
  ) {}
}

/** The discoveries that this node takes part in, and the room for the Lreqs that they hold. */
export class Discoveries {
  /** Oldest first. */
  private readonly byKey = new Map<number, Discovery>();
  private heldCount = 0;
  private confirmedCount = 0;
  deadlineMs = Infinity;

  constructor(private readonly counters: Counters) {}

  get isFull(): boolean {
    return this.byKey.size >= MAX_DISCOVERIES;
  }

  find(source: Address, id: number): Discovery | undefined {
    return this.byKey.get(sequenceKey(source, id));
  }

  add(discovery: Discovery): void {
    const { path, id, startMs } = discovery;
    this.byKey.set(sequenceKey(path[0], id), discovery);
    this.deadlineMs = Math.min(this.deadlineMs, startMs + DISCOVERY_MS);
  }

  /** Without room, C-LBSR merely sends as many messages as LBSR. */
  noteConfirmed({ confirmed }: Discovery, nodes: readonly Address[]): void {
    if (this.confirmedCount >= MAX_CONFIRMED) return;
    this.confirmedCount -= confirmed.size;
    for (const node of nodes) confirmed.add(node);
    this.confirmedCount += confirmed.size;
  }

  /** False if there is no room. */
  hold({ held }: Discovery, request: LaterRequest): boolean {
    if (held.size >= MAX_HELD_PER_DISCOVERY || this.heldCount >= MAX_HELD_REQUESTS) {
      this.counters.requestsOverflowed++;
      return false;
    }
    held.add(request);
    this.heldCount++;
    return true;
  }

  /** False if it is no longer held. */
  release({ held }: Discovery, request: LaterRequest): boolean {
    if (!held.delete(request)) return false;
    this.heldCount--;
    return true;
  }

  releaseAll({ held }: Discovery): LaterRequest[] {
    const requests = [...held];
    this.heldCount -= held.size;
    held.clear();
    return requests;
  }

  expire(nowMs: number): void {
    if (nowMs < this.deadlineMs) return;
    for (const [key, discovery] of this.byKey) {
      this.deadlineMs = discovery.startMs + DISCOVERY_MS;
      if (nowMs < this.deadlineMs) return;
      this.releaseAll(discovery);
      this.confirmedCount -= discovery.confirmed.size;
      this.byKey.delete(key);
    }
    this.deadlineMs = Infinity;
  }
}
