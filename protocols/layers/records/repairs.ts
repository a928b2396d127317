import type { Address } from '../../core/address.ts';
import { ExpiringMap } from '../../core/expiring-map.ts';
import { Limit } from '../../core/limit.ts';
import type { LocalNode } from '../../core/local-node.ts';
import { mix32, type Random } from '../../core/random.ts';
import { TokenBucket } from '../../core/token-bucket.ts';
import type { Gossip } from '../directory/gossip.ts';
import { MAX_REACH } from '../directory/parameters.ts';
import type { Flooder } from './flooder.ts';
import {
  BATCH_MS,
  DIRECT_TRIES,
  FLOOD_TTL,
  MAX_REMEMBERED,
  OWN_FLOODS,
  RELAYED_FLOODS,
  REPAIR_GAP,
  REPLIES,
} from './parameters.ts';
import { bucketOf, type RecordStore } from './store.ts';
import type { Digest, Message, Request } from './wire.ts';

const SEEN_MS = 10_000;

/** Brings back what a flood has lost, from a neighbour whose digest is not this node's. */
export class Repairs {
  deadlineMs = Infinity;
  private outbox: Message[] = [];
  /** By the neighbour and the two digests. */
  private readonly differences = new ExpiringMap<string, { tries: number; nextMs: number }>({
    limit: new Limit(MAX_REMEMBERED),
  });
  private readonly seen = new ExpiringMap<number, true>({ limit: new Limit(MAX_REMEMBERED) });
  private readonly floods = new TokenBucket(OWN_FLOODS.perSecond, OWN_FLOODS.burst);
  private readonly relays = new TokenBucket(RELAYED_FLOODS.perSecond, RELAYED_FLOODS.burst);
  private readonly replies = new TokenBucket(REPLIES.perSecond, REPLIES.burst);

  constructor(
    private readonly store: RecordStore,
    private readonly names: Gossip | undefined,
    private readonly flooder: Flooder,
    private readonly local: LocalNode,
    private readonly random: Random,
  ) {}

  get digest(): Digest {
    return { type: 'digest', records: digestOf(this.store.sums), names: this.names?.digest ?? 0 };
  }

  /** Whether it agrees with ours. */
  hearDigest(theirs: Digest, from: Address, nowMs: number): boolean {
    const ours = this.digest;
    const namesAgree = !ours.names || !theirs.names || ours.names === theirs.names;
    if (ours.records !== theirs.records) this.request(from, theirs.records, nowMs);
    // Names that are still on their way are no difference yet.
    if (!namesAgree && this.names?.deadlineMs === Infinity) {
      const reach = this.reachFor(`names ${from} ${ours.names} ${theirs.names}`, nowMs);
      if (reach) this.names.exchange(reach === 'flood' ? MAX_REACH : 1, nowMs);
    }
    return namesAgree && ours.records === theirs.records;
  }

  hearRequest(request: Request, from: Address, nowMs: number): void {
    const { store, seen } = this;
    const { target, id, ttl, sums } = request;
    seen.expire(nowMs);
    if (seen.has(id) || !seen.set(id, true, nowMs + SEEN_MS)) return;
    if (!this.local.isOwn(target)) {
      if (ttl > 0 && this.relays.take(nowMs)) this.send({ ...request, ttl: ttl - 1 }, nowMs);
    } else if (digestOf(sums) !== digestOf(store.sums) && this.replies.take(nowMs)) {
      for (const [key, record] of store.held.entries) {
        const bucket = bucketOf(record);
        if (sums[bucket] !== store.sums[bucket]) this.flooder.owe(key, 'news', nowMs);
      }
      // The asker may have what we lack, and its own digest may be long in coming.
      if (ttl === 0) this.request(from, digestOf(sums), nowMs);
    }
  }

  flush(nowMs: number): Message[] {
    if (nowMs < this.deadlineMs) return [];
    this.deadlineMs = Infinity;
    return this.outbox.splice(0);
  }

  private request(target: Address, theirs: number, nowMs: number): void {
    const { sums } = this.store;
    // A node that holds nothing has nothing to give. Our digest or request makes it ask.
    if (theirs === 0) return;
    const reach = this.reachFor(`records ${target} ${digestOf(sums)} ${theirs}`, nowMs);
    if (!reach) return;
    const id = Math.floor(this.random() * 2 ** 32);
    this.seen.set(id, true, nowMs + SEEN_MS);
    this.send({ type: 'request', target, id, ttl: reach === 'flood' ? FLOOD_TTL : 0, sums }, nowMs);
  }

  /** Undefined if it is too soon to ask about this difference again. */
  private reachFor(difference: string, nowMs: number): 'direct' | 'flood' | undefined {
    const { differences } = this;
    differences.expire(nowMs);
    const { tries = 0, nextMs = nowMs } = differences.get(difference) ?? {};
    if (nowMs < nextMs) return undefined;
    const gapMs = Math.min(REPAIR_GAP.firstMs * 2 ** tries, REPAIR_GAP.maxMs);
    const next = { tries: tries + 1, nextMs: nowMs + gapMs };
    if (!differences.set(difference, next, next.nextMs + 6 * SEEN_MS)) return undefined;
    return tries >= DIRECT_TRIES && this.floods.take(nowMs) ? 'flood' : 'direct';
  }

  private send(message: Message, nowMs: number): void {
    this.outbox.push(message);
    this.deadlineMs = Math.min(this.deadlineMs, nowMs + BATCH_MS * (0.1 + this.random()));
  }
}

/** Zero where no record is live. */
function digestOf(sums: readonly number[]): number {
  return sums.reduce((digest, sum) => mix32(digest ^ sum), 0);
}
