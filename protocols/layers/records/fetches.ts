import type { Address } from '../../core/address.ts';
import type { Random } from '../../core/random.ts';
import type { Gossip } from '../directory/gossip.ts';
import { checksumIn } from '../directory/wire.ts';
import { FETCH_AFTER_MS, FETCH_TRIES } from './parameters.ts';
import type { RecordStore } from './store.ts';

interface Fetch {
  readonly checksum: number;
  tries: number;
  dueMs: number;
}

/**
 * Release 0.1.0 relays names and data, but no records. A node's name comes with a checksum of its
 * records, so one that lies beyond such a relay is noticed, and asked for them directly. Where there
 * is no such node, the digests repair a loss with far less air.
 */
export class Fetches {
  deadlineMs = Infinity;
  private pending = new Map<Address, Fetch>();
  private versions = 0;

  constructor(
    private readonly store: RecordStore,
    private readonly names: Gossip,
    private readonly random: Random,
  ) {}

  /** The nodes to ask now. */
  advance(self: Address, nowMs: number): Address[] {
    const versions = this.store.held.version + this.names.version;
    if (versions === this.versions && nowMs < this.deadlineMs) return [];
    this.versions = versions;
    this.review(self, nowMs);
    const due: Address[] = [];
    this.deadlineMs = Infinity;
    for (const [node, fetch] of this.pending) {
      if (fetch.dueMs <= nowMs) {
        due.push(node);
        fetch.dueMs = ++fetch.tries < FETCH_TRIES ? this.after(fetch.tries, nowMs) : Infinity;
      }
      this.deadlineMs = Math.min(this.deadlineMs, fetch.dueMs);
    }
    return due;
  }

  private review(self: Address, nowMs: number): void {
    const before = this.pending;
    this.pending = new Map();
    const checksums = [...this.names.entries].map(
      ([node, { record }]) => [node, checksumIn(record.serial)] as const,
    );
    if (checksums.every(([, checksum]) => checksum !== undefined)) return;
    for (const [node, checksum] of checksums) {
      if (node === self || checksum === undefined || checksum === this.store.checksumOf(node))
        continue;
      const known = before.get(node);
      const fresh = { checksum, tries: 0, dueMs: this.after(0, nowMs) };
      this.pending.set(node, known?.checksum === checksum ? known : fresh);
    }
  }

  private after(tries: number, nowMs: number): number {
    return nowMs + FETCH_AFTER_MS * 2 ** tries * (1 + this.random());
  }
}
