import { getOrCreate } from './collections.ts';
import type { Limit } from './limit.ts';

/** Soft state: it lasts as long as it is refreshed. */
export interface SoftState {
  /** Grows whenever the content changes. A mere refresh does not count. */
  readonly version: number;
  /** `expire` has nothing to do before this time. */
  readonly deadlineMs: number;
  expire(nowMs: number): void;
}

interface Options<V> {
  /** Whether a new value is a mere refresh of the old. By default, if it is identical. */
  readonly same?: (a: V, b: V) => boolean;
  readonly limit?: Limit;
}

/**
 * A map whose entries each have an expiry time.
 *
 * The deadline is only a lower bound, which a sweep makes exact. Refreshing an entry therefore
 * costs nothing, and a map that is kept fresh is swept about once per holding time.
 */
export class ExpiringMap<K, V> implements SoftState {
  version = 0;
  deadlineMs = Infinity;
  private readonly contents = new Map<K, V>();
  private readonly expiries = new Map<K, number>();

  constructor(private readonly options: Options<V> = {}) {}

  get entries(): ReadonlyMap<K, V> {
    return this.contents;
  }

  get(key: K): V | undefined {
    return this.contents.get(key);
  }

  has(key: K): boolean {
    return this.contents.has(key);
  }

  /** False if the key is new, and there is no room. */
  set(key: K, value: V, expiresMs: number): boolean {
    const old = this.contents.get(key);
    if (old === undefined && this.options.limit?.admits(this.contents.size) === false) return false;
    if (old === undefined || !(this.options.same ?? Object.is)(old, value)) this.version++;
    this.contents.set(key, value);
    this.expiries.set(key, expiresMs);
    this.deadlineMs = Math.min(this.deadlineMs, expiresMs);
    return true;
  }

  /** Like `set`, but never brings the entry's expiry forward. */
  extend(key: K, value: V, expiresMs: number): void {
    this.set(key, value, Math.max(expiresMs, this.expiries.get(key) ?? -Infinity));
  }

  delete(key: K): void {
    if (!this.contents.delete(key)) return;
    this.expiries.delete(key);
    this.version++;
  }

  expire(nowMs: number): void {
    if (nowMs >= this.deadlineMs) this.sweep(nowMs);
  }

  /** Removes what has expired, and makes the deadline exact. */
  sweep(nowMs: number): void {
    this.deadlineMs = Infinity;
    this.expiries.forEach((expiresMs, key) => {
      if (expiresMs <= nowMs) this.delete(key);
      else this.deadlineMs = Math.min(this.deadlineMs, expiresMs);
    });
  }
}

const EMPTY_ROW: ReadonlyMap<never, never> = new Map<never, never>();

/** Expiring entries under two keys, such as the links that each node advertises. */
export class ExpiringTable<R, K, V> implements SoftState {
  version = 0;
  deadlineMs = Infinity;
  private readonly rows = new Map<R, ExpiringMap<K, V>>();
  private size = 0;

  /** The limit is on the entries of all rows together. */
  constructor(private readonly options: Options<V> = {}) {}

  rowKeys(): Iterable<R> {
    return this.rows.keys();
  }

  row(rowKey: R): ReadonlyMap<K, V> {
    return this.rows.get(rowKey)?.entries ?? EMPTY_ROW;
  }

  /** For a reader that keeps what it made of a row. A row that goes and returns is a new object. */
  versionedRow(rowKey: R): Pick<ExpiringMap<K, V>, 'entries' | 'version'> | undefined {
    return this.rows.get(rowKey);
  }

  set(rowKey: R, key: K, value: V, expiresMs: number): void {
    if (!this.row(rowKey).has(key) && this.options.limit?.admits(this.size) === false) return;
    this.edit(rowKey, (row) => row.set(key, value, expiresMs));
  }

  delete(rowKey: R, key: K): void {
    this.edit(rowKey, (row) => row.delete(key));
  }

  deleteRow(rowKey: R): void {
    this.size -= this.row(rowKey).size;
    if (this.rows.delete(rowKey)) this.version++;
  }

  expire(nowMs: number): void {
    if (nowMs < this.deadlineMs) return;
    this.deadlineMs = Infinity;
    // All rows are swept, due or not. Otherwise each would wake us at a stale deadline of its own.
    for (const rowKey of this.rows.keys()) this.edit(rowKey, (row) => row.sweep(nowMs));
  }

  private edit(rowKey: R, change: (row: ExpiringMap<K, V>) => void): void {
    const row = getOrCreate(this.rows, rowKey, () => new ExpiringMap({ same: this.options.same }));
    const { version } = row;
    const { size } = row.entries;
    change(row);
    this.version += row.version - version;
    this.size += row.entries.size - size;
    if (row.entries.size === 0) this.rows.delete(rowKey);
    else this.deadlineMs = Math.min(this.deadlineMs, row.deadlineMs);
  }
}
