import { ExpiringMap } from '../../core/expiring-map.ts';
import type { Limit } from '../../core/limit.ts';
import { sequenceKey } from '../../core/sequence.ts';
import { DUP_HOLD_MS } from '../parameters.ts';
import type { Message } from '../wire/packet.ts';

interface DuplicateTuple {
  readonly retransmitted: boolean;
  readonly interfaces: readonly string[];
}

const UNSEEN: DuplicateTuple = { retransmitted: false, interfaces: [] };

/** Expiry times are rounded up to this, so that the set is seldom swept. */
const SWEEP_MS = 5000;

/** RFC 3626 §3.4: the messages that were seen lately. */
export class DuplicateSet {
  private readonly tuples = new ExpiringMap<number, DuplicateTuple>();
  /** Kept, since a new iterator would pass all that has been deleted each time. */
  private oldest: Iterator<number, undefined> | undefined;

  constructor(private readonly limit: Limit) {}

  has(message: Message): boolean {
    return this.tuples.has(keyOf(message));
  }

  /** Whether a copy on this interface can be neither processed nor forwarded. */
  isSettled(message: Message, interfaceName: string): boolean {
    const { retransmitted, interfaces } = this.tuples.get(keyOf(message)) ?? UNSEEN;
    return retransmitted || interfaces.includes(interfaceName);
  }

  /** RFC 3626 §3.4.1, step 5: records a copy that `isSettled` has let through. */
  record(message: Message, interfaceName: string, retransmitted: boolean, nowMs: number): void {
    const key = keyOf(message);
    const { interfaces } = this.tuples.get(key) ?? UNSEEN;
    if (interfaces.length === 0 && !this.limit.admits(this.tuples.entries.size)) this.evict();
    const tuple = { retransmitted, interfaces: [...interfaces, interfaceName] };
    this.tuples.set(key, tuple, Math.ceil((nowMs + DUP_HOLD_MS) / SWEEP_MS) * SWEEP_MS);
  }

  expire(nowMs: number): void {
    if (nowMs >= this.tuples.deadlineMs) this.oldest = undefined;
    this.tuples.expire(nowMs);
  }

  /** Refusing the new message instead would let one flooding sender silence every TC. */
  private evict(): void {
    const { value } = (this.oldest ??= this.tuples.entries.keys()).next();
    if (value !== undefined) this.tuples.delete(value);
  }
}

function keyOf({ originator, sequence }: Message): number {
  return sequenceKey(originator, sequence);
}
