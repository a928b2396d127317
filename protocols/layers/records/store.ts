import type { Address } from '../../core/address.ts';
import { ExpiringMap } from '../../core/expiring-map.ts';
import { Limit } from '../../core/limit.ts';
import { hashOf, mix32 } from '../../core/random.ts';
import { BUCKETS, MAX_RECORDS } from './parameters.ts';
import type { WireRecord } from './wire.ts';

export interface HeldRecord extends Omit<WireRecord, 'remainingMs'> {
  readonly expiresMs: number;
  /** Of the body. */
  readonly hash: number;
}

type Identity = Pick<WireRecord, 'origin' | 'kind'>;

export function keyOf({ origin, kind }: Identity): number {
  return origin * 256 + kind;
}

/** The newest record of each origin and kind. A withdrawn one stays, to overrule copies of the old. */
export class RecordStore {
  readonly counters = { entriesRefused: 0 };
  readonly held = new ExpiringMap<number, HeldRecord>({
    limit: new Limit(MAX_RECORDS, this.counters),
  });
  private summary = { version: 0, ...summarise([]) };

  /** Those that are not withdrawn. */
  get live(): HeldRecord[] {
    return [...this.held.entries.values()].filter(({ body }) => body.length > 0);
  }

  get isEmpty(): boolean {
    return this.summarised.byOrigin.size === 0;
  }

  /** By bucket. Two nodes with the same live records have the same sums. */
  get sums(): readonly number[] {
    return this.summarised.sums;
  }

  /** In order of origin. */
  ofKind(kind: number): HeldRecord[] {
    return this.live.filter((record) => record.kind === kind).sort((a, b) => a.origin - b.origin);
  }

  /** From 1 to 255, or 0 if the node has no live record. */
  checksumOf(origin: Address): number {
    const sum = this.summarised.byOrigin.get(origin);
    return sum === undefined ? 0 : 1 + (sum % 255);
  }

  /** Positive if it is newer than what is held. The order is total, so two cannot chase each other. */
  leadOf(record: WireRecord): number {
    const held = this.held.get(keyOf(record));
    return held ? record.serial - held.serial || hashOf(record.body) - held.hash : 1;
  }

  /** False if there is no room. */
  put({ remainingMs, ...record }: WireRecord, nowMs: number): boolean {
    const expiresMs = nowMs + remainingMs;
    const held = { ...record, expiresMs, hash: hashOf(record.body) };
    return this.held.set(keyOf(record), held, expiresMs);
  }

  private get summarised(): ReturnType<typeof summarise> {
    const { version } = this.held;
    if (version !== this.summary.version) this.summary = { version, ...summarise(this.live) };
    return this.summary;
  }
}

export function bucketOf({ origin, kind }: Identity): number {
  return mix32(origin ^ mix32(kind)) % BUCKETS;
}

export function toWire({ expiresMs, ...record }: HeldRecord, nowMs: number): WireRecord {
  return { ...record, remainingMs: Math.max(0, Math.floor(expiresMs - nowMs)) };
}

function summarise(live: readonly HeldRecord[]): {
  sums: number[];
  byOrigin: Map<Address, number>;
} {
  const sums = new Uint16Array(BUCKETS);
  const byOrigin = new Map<Address, number>();
  for (const record of live) {
    const { origin, kind, serial, hash } = record;
    const mixed = mix32(origin ^ mix32(kind ^ mix32(serial ^ mix32(hash))));
    sums[bucketOf(record)] = (sums[bucketOf(record)] ?? 0) + mixed;
    byOrigin.set(origin, (byOrigin.get(origin) ?? 0) + mixed);
  }
  return { sums: [...sums], byOrigin };
}
