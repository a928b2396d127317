import { type Address, BROADCAST } from '../core/address.ts';
import type { SendAction } from '../core/engine.ts';
import { ExpiringMap } from '../core/expiring-map.ts';
import type { LocalNode } from '../core/local-node.ts';
import { FLOOD_PRIORITY } from '../core/on-demand/parameters.ts';
import { Outbox } from '../core/outbox.ts';
import type { Random } from '../core/random.ts';
import { nextSequence, randomSequence, sequenceKey } from '../core/sequence.ts';
import type { Counters } from './counters.ts';
import type { Links } from './links.ts';
import { COPY_GAP_MS, LBSR_PORT } from './parameters.ts';
import { type Body, encodeMessage, receiverOf } from './wire.ts';

const RECEIPT_MS = 1000;
const MAX_RECEIPTS = 16_384;

/** Gets control messages across one link, whichever way it works, and each of them only once. */
export class Transmitter {
  private readonly outbox: Outbox;
  private readonly receipts = new ExpiringMap<number, true>();
  private serial: number;

  constructor(
    local: LocalNode,
    private readonly links: Links,
    private readonly counters: Counters,
    private readonly random: Random,
  ) {
    this.outbox = new Outbox(LBSR_PORT, local, counters);
    this.serial = randomSequence(random);
  }

  get deadlineMs(): number {
    return this.outbox.deadlineMs;
  }

  /** Lconfs and checks are broadcast on any link, because they are meant to be overheard. */
  send(body: Body, atMs: number): void {
    const { outbox, links, counters, random } = this;
    const { kind, copies } = body;
    const receiver = receiverOf(body);
    const payload = encodeMessage(body, (this.serial = nextSequence(this.serial)));
    if (receiver !== BROADCAST) {
      links.reach(receiver, atMs);
      if (kind !== 'check') counters.namedMessages++;
    }

    const nextHop = (kind === 'lreq' || kind === 'lstop') && links.unicastTo(receiver, atMs);
    const priority = receiver === BROADCAST ? FLOOD_PRIORITY : undefined;
    if (nextHop) outbox.send(nextHop, payload);
    else outbox.broadcast(payload, atMs, priority);
    for (let copy = 1; copy < copies; copy++) {
      outbox.broadcast(payload, atMs + (copy - random() / 2) * COPY_GAP_MS, 'low');
    }
  }

  /** With no room for a receipt the answer is no, or copies would multiply at every hop. */
  isNew(sender: Address, serial: number, nowMs: number): boolean {
    const { receipts } = this;
    const key = sequenceKey(sender, serial);
    // A sweep for every message would cost more than the messages.
    if (nowMs >= receipts.deadlineMs + RECEIPT_MS) receipts.sweep(nowMs);
    if (receipts.has(key)) return false;
    if (receipts.entries.size >= MAX_RECEIPTS) {
      this.counters.discoveriesRefused++;
      return false;
    }
    receipts.set(key, true, nowMs + RECEIPT_MS);
    return true;
  }

  flush(nowMs: number): SendAction[] {
    return this.outbox.flush(nowMs);
  }
}
