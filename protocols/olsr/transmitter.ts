import { getOrCreate } from '../core/collections.ts';
import type { MeshInterface, SendAction } from '../core/engine.ts';
import { Limit } from '../core/limit.ts';
import type { Random } from '../core/random.ts';
import { randomSequence } from '../core/sequence.ts';
import type { Counters } from './counters.ts';
import { MAX_QUEUED_MESSAGES } from './limits.ts';
import { type Bundle, Outbox } from './outbox.ts';
import { PROMPT_MS } from './parameters.ts';
import { MAX_TTL, type Message } from './wire/packet.ts';

/** Sends on all of a node's interfaces. */
export class Transmitter {
  private readonly outboxes = new Map<string, Outbox>();
  private readonly queueLimit: Limit;

  constructor(
    private readonly interfaces: ReadonlyMap<string, MeshInterface>,
    private readonly maxJitterMs: number,
    private readonly random: Random,
    private readonly counters: Counters,
  ) {
    this.queueLimit = new Limit(MAX_QUEUED_MESSAGES, counters);
  }

  get deadlineMs(): number {
    let first = Infinity;
    for (const { deadlineMs } of this.outboxes.values()) first = Math.min(first, deadlineMs);
    return first;
  }

  send(interfaceName: string, bundle: Bundle, nowMs: number): void {
    this.outbox(interfaceName).add(bundle, nowMs);
  }

  flood(bundle: Bundle, nowMs: number): void {
    if (bundle.length === 0) return;
    for (const name of this.interfaces.keys()) this.send(name, bundle, nowMs);
  }

  /** RFC 3626 §3.4.1, steps 6 to 8, with the jitter of §3.5 unless it is news. */
  forward(message: Message, isNews: boolean, nowMs: number): void {
    const hopCount = Math.min(message.hopCount + 1, MAX_TTL);
    const bundle = [{ ...message, ttl: message.ttl - 1, hopCount }];
    for (const name of this.interfaces.keys()) {
      const outbox = this.outbox(name);
      if (!this.queueLimit.admits(outbox.length)) continue;
      // Only the first message to wait draws a delay, and from the upper half of the range:
      // the longer it waits, the more messages share its packet.
      const jitterMs = isNews ? PROMPT_MS : this.maxJitterMs;
      const waiting = outbox.deadlineMs <= nowMs + jitterMs;
      outbox.add(bundle, waiting ? Infinity : nowMs + (jitterMs * (1 + this.random())) / 2);
    }
    this.counters.messagesForwarded++;
  }

  /** The packets that are due. Those of an interface that has gone are dropped. */
  flush(nowMs: number): SendAction[] {
    const packets: SendAction[] = [];
    this.outboxes.forEach((outbox, name) => {
      const local = this.interfaces.get(name);
      if (!local) this.outboxes.delete(name);
      else if (outbox.deadlineMs <= nowMs) packets.push(...outbox.flush(local));
    });
    this.counters.packetsSent += packets.length;
    for (const { payload } of packets) this.counters.bytesSent += payload.length;
    return packets;
  }

  private outbox(name: string): Outbox {
    return getOrCreate(this.outboxes, name, () => new Outbox(randomSequence(this.random)));
  }
}
