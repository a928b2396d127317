import type { Address } from '../../core/address.ts';

/** A search is started ever more rarely, and its outcome is looked at this long after it. */
const RETRY = { firstMs: 20_000, maxMs: 300_000, outcomeMs: 8000 };

interface Retry {
  gapMs: number;
  dueMs: number;
  isSearching: boolean;
}

/** The announcers that a search has failed to find. Each stays so until there is a route to it, and no packet is spent on finding out. */
export class Unreachables {
  deadlineMs = Infinity;
  /** Grows whenever one is added or found again. */
  version = 0;
  private readonly retries = new Map<Address, Retry>();

  has(node: Address): boolean {
    return this.retries.has(node);
  }

  add(node: Address, nowMs: number): void {
    if (this.has(node)) return;
    const dueMs = nowMs + RETRY.firstMs;
    this.retries.set(node, { gapMs: RETRY.firstMs, dueMs, isSearching: false });
    this.deadlineMs = Math.min(this.deadlineMs, dueMs);
    this.version++;
  }

  delete(node: Address): void {
    if (this.retries.delete(node)) this.version++;
  }

  /** The nodes to search for now. `isSettled` is for one that has a route, or announces nothing any more. */
  advance(isSettled: (node: Address) => boolean, nowMs: number): Address[] {
    if (nowMs < this.deadlineMs) return [];
    const due: Address[] = [];
    this.deadlineMs = Infinity;
    for (const [node, retry] of this.retries) {
      if (isSettled(node)) {
        this.delete(node);
        continue;
      }
      if (retry.dueMs <= nowMs) {
        retry.isSearching = !retry.isSearching;
        if (retry.isSearching) due.push(node);
        else retry.gapMs = Math.min(2 * retry.gapMs, RETRY.maxMs);
        retry.dueMs = nowMs + (retry.isSearching ? RETRY.outcomeMs : retry.gapMs);
      }
      this.deadlineMs = Math.min(this.deadlineMs, retry.dueMs);
    }
    return due;
  }
}
