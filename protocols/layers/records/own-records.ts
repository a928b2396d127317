import type { Address } from '../../core/address.ts';
import { hashOf } from '../../core/random.ts';
import { TokenBucket } from '../../core/token-bucket.ts';
import { REFRESH_MS, STANDING_MS, SUPERSEDE } from './parameters.ts';
import { keyOf, type RecordStore } from './store.ts';
import type { WireRecord } from './wire.ts';

const NOTHING = new Uint8Array();
const MAX_SERIAL = 0xffffffff;

interface Wanted {
  readonly body: Uint8Array;
  /** Infinity if it stands until further notice. */
  readonly untilMs: number;
  dueMs: number;
}

/** What this node has to say, and when each record takes a new serial. */
export class OwnRecords {
  deadlineMs = Infinity;
  origin: Address | undefined;
  private readonly wanted = new Map<number, Wanted>();
  private readonly supersessions = new TokenBucket(SUPERSEDE.perSecond, SUPERSEDE.burst);

  constructor(private readonly store: RecordStore) {}

  /** An empty body withdraws the record. Saying the same again changes nothing. */
  publish(kind: number, body: Uint8Array = NOTHING, untilMs = Infinity): void {
    const before = this.wanted.get(kind);
    if (before?.untilMs === untilMs && hashOf(before.body) === hashOf(body)) return;
    this.wanted.set(kind, { body, untilMs, dueMs: -Infinity });
    this.deadlineMs = -Infinity;
  }

  /**
   * The mesh may hold a record from before a restart. If nothing has been said of its kind since,
   * it stays until it expires: a drill goes on although its leader has started again.
   */
  noteNewer({ origin, kind }: WireRecord, nowMs: number): void {
    const wanted = origin === this.origin && this.wanted.get(kind);
    if (!wanted) return;
    wanted.dueMs = Math.max(nowMs, this.supersessions.readyMs);
    this.supersessions.spend(1, wanted.dueMs);
    this.deadlineMs = Math.min(this.deadlineMs, wanted.dueMs);
  }

  /** The records that are due. After a change of address, those of the old one are withdrawn. */
  issue(origin: Address, nowMs: number): WireRecord[] {
    const former = origin === this.origin ? undefined : this.origin;
    const isMoved = origin !== this.origin;
    if (!isMoved && nowMs < this.deadlineMs) return [];
    this.origin = origin;
    this.deadlineMs = Infinity;
    const records: WireRecord[] = [];
    for (const [kind, wanted] of this.wanted) {
      if (former !== undefined) records.push(...this.next(former, kind, NOTHING, 0, nowMs));
      if (isMoved || wanted.dueMs <= nowMs) {
        const { body, untilMs } = wanted;
        const isStanding = untilMs === Infinity;
        const lifetimeMs = isStanding ? STANDING_MS : untilMs - nowMs;
        records.push(
          ...this.next(origin, kind, lifetimeMs > 0 ? body : NOTHING, lifetimeMs, nowMs),
        );
        wanted.dueMs = isStanding && body.length > 0 ? nowMs + REFRESH_MS : Infinity;
      }
      this.deadlineMs = Math.min(this.deadlineMs, wanted.dueMs);
    }
    return records;
  }

  /** None where there is nothing to withdraw. A withdrawal lasts as long as copies of the old record may. */
  private next(
    origin: Address,
    kind: number,
    body: Uint8Array,
    lifetimeMs: number,
    nowMs: number,
  ): WireRecord[] {
    const held = this.store.held.get(keyOf({ origin, kind }));
    const serial = Math.min((held?.serial ?? 0) + 1, MAX_SERIAL);
    const record = { origin, kind, serial, hops: 0, body };
    if (body.length > 0) return [{ ...record, remainingMs: lifetimeMs }];
    return held?.body.length ? [{ ...record, remainingMs: held.expiresMs - nowMs }] : [];
  }
}
