import { type NextHop, nextHopKey, sameNextHop } from '../core/engine.ts';
import { ExpiringMap } from '../core/expiring-map.ts';
import { Limit } from '../core/limit.ts';
import type { Outbox } from '../core/outbox.ts';
import type { LinkMonitor } from '../core/probing/link-monitor.ts';
import type { Random } from '../core/random.ts';
import { nextSequence, randomSequence } from '../core/sequence.ts';
import { NODE_TRAVERSAL_MS } from './parameters.ts';
import { encodeMessage, type Mark, type Rrep } from './wire.ts';

const MAX_RETRY_MS = 320;
/** A link that answers probes and yet takes no message in this many tries is of no use either. */
const MAX_TRIES = 32;
const RECEIPT_MS = MAX_TRIES * MAX_RETRY_MS;
const MAX_PENDING = 1024;
const MAX_RECEIPTS = 8192;

interface Unacknowledged {
  readonly nextHop: NextHop;
  readonly payload: Uint8Array;
  readonly sentMs: number;
  dueMs: number;
  tries: number;
  isOverdue?: boolean;
}

/**
 * Gets RREPs and MARKs across one link: each is sent until it is acknowledged or the link dies.
 *
 * A late ACK more often means a full queue or an absent neighbour than a loss, and copies would make
 * either worse. So a message is sent again only when a probe, which queued behind it, is answered.
 */
export class RetransmissionQueue {
  private readonly pending = new Map<number, Unacknowledged>();
  private readonly receipts = new ExpiringMap<string, true>({ limit: new Limit(MAX_RECEIPTS) });
  private sequence: number;

  constructor(
    private readonly outbox: Outbox,
    private readonly monitor: LinkMonitor,
    random: Random,
  ) {
    this.sequence = randomSequence(random);
  }

  get deadlineMs(): number {
    let firstMs = Infinity;
    for (const { dueMs } of this.pending.values()) firstMs = Math.min(firstMs, dueMs);
    return firstMs;
  }

  send(
    nextHop: NextHop,
    message: Omit<Rrep, 'sequence'> | Omit<Mark, 'sequence'>,
    nowMs: number,
  ): void {
    const sequence = (this.sequence = nextSequence(this.sequence));
    const payload = encodeMessage({ ...message, sequence });
    this.outbox.send(nextHop, payload);
    if (this.pending.size >= MAX_PENDING) return;
    const dueMs = nowMs + NODE_TRAVERSAL_MS;
    this.pending.set(sequence, { nextHop, payload, sentMs: nowMs, dueMs, tries: 1 });
  }

  /** Acknowledges a message, and tells whether it is new. */
  accept(from: NextHop, sequence: number, nowMs: number): boolean {
    this.outbox.send(from, encodeMessage({ kind: 'ack', sequence }));
    const key = `${sequence} ${nextHopKey(from)}`;
    this.receipts.expire(nowMs);
    if (this.receipts.has(key)) return false;
    this.receipts.set(key, true, nowMs + RECEIPT_MS);
    return true;
  }

  /** Whether the acknowledgement was one that we were waiting for. */
  settle(from: NextHop, sequence: number): boolean {
    return sameNextHop(this.pending.get(sequence)?.nextHop, from) && this.pending.delete(sequence);
  }

  cancel(matches: (nextHop: NextHop) => boolean): void {
    for (const [sequence, { nextHop }] of this.pending) {
      if (matches(nextHop)) this.pending.delete(sequence);
    }
  }

  /** Asks after the links whose ACKs are late, and returns the next hops that it has given up on. */
  chase(nowMs: number): NextHop[] {
    const hopeless: NextHop[] = [];
    for (const sent of this.pending.values()) {
      const { nextHop, sentMs, dueMs } = sent;
      if (dueMs > nowMs) continue;
      if (sent.tries++ >= MAX_TRIES) hopeless.push(nextHop);
      else {
        this.monitor.check(nextHop, nowMs);
        sent.isOverdue = true;
        sent.dueMs = nowMs + Math.min(nowMs - sentMs, MAX_RETRY_MS);
      }
    }
    return hopeless;
  }

  /** The next hop has answered a probe. */
  resend(nextHop: NextHop): void {
    for (const sent of this.pending.values()) {
      if (!sent.isOverdue || !sameNextHop(sent.nextHop, nextHop)) continue;
      sent.isOverdue = false;
      this.outbox.send(nextHop, sent.payload);
    }
  }
}
