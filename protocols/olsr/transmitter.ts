import { BROADCAST } from '../core/address.ts';
import { airBudget, broadcastMs } from '../core/air/airtime.ts';
import { PRIORITIES, type TransmitScheduler } from '../core/air/scheduler.ts';
import { getOrCreate } from '../core/collections.ts';
import type { MeshInterface, SendAction } from '../core/engine.ts';
import { Limit } from '../core/limit.ts';
import type { Random } from '../core/random.ts';
import { randomSequence } from '../core/sequence.ts';
import type { Counters } from './counters.ts';
import { MAX_QUEUED_MESSAGES } from './limits.ts';
import { type Bundle, bundleBytes, Outbox } from './outbox.ts';
import { BUDGETS, maxJitterMs, OLSR_PORT, type OlsrParameters, PROMPT_MS } from './parameters.ts';
import { MAX_TTL, type Message } from './wire/packet.ts';

/**
 * Traffic is waiting for an `urgent` message. An `early` one gets a packet of its own while there is
 * air to spare for that. A `routine` one rides with the next HELLO, which spares it a frame.
 */
export type Urgency = 'urgent' | 'early' | 'routine';

/** A message may wait for this share of its validity at each hop, and for this long. */
const WAIT = { share: 1 / 30, mostMs: 2000 };
/** Between the packets of a long queue, so that the scheduler has counted one before the next. */
const PACKET_GAP_MS = 1;

interface Sender {
  readonly outbox: Outbox;
  sentMs: number;
}

/** Bundles messages into packets on all of a node's interfaces, and decides when each goes. */
export class Transmitter {
  private readonly senders = new Map<string, Sender>();
  private readonly queueLimit: Limit;
  private readonly triggered = airBudget(BUDGETS.triggered);

  constructor(
    private readonly parameters: OlsrParameters,
    private readonly interfaces: ReadonlyMap<string, MeshInterface>,
    private readonly scheduler: TransmitScheduler,
    private readonly random: Random,
    private readonly counters: Counters,
  ) {
    this.queueLimit = new Limit(MAX_QUEUED_MESSAGES, counters);
  }

  get deadlineMs(): number {
    let firstMs = Infinity;
    for (const [name, sender] of this.senders)
      firstMs = Math.min(firstMs, this.dueMs(name, sender));
    return firstMs;
  }

  canTrigger(nowMs: number): boolean {
    return this.triggered.readyMs <= nowMs;
  }

  /** An early one is paid for from the budget for triggered packets. */
  sendHello(
    { name, isWired }: MeshInterface,
    bundle: Bundle,
    isEarly: boolean,
    nowMs: number,
  ): void {
    this.sender(name).outbox.addHello(bundle, nowMs);
    if (isEarly && !isWired) this.chargeTriggered(bundle, nowMs);
  }

  /** On every interface. What is not routine goes within `delayMs`. */
  flood(bundle: Bundle, urgency: Urgency, nowMs: number, delayMs = 0): void {
    const [first] = bundle;
    if (!first) return;
    const isPrompt = urgency === 'urgent' || (urgency === 'early' && this.canTrigger(nowMs));
    const waitMs = isPrompt ? delayMs : this.patienceMs(first);
    let isTriggered = false;
    const priority = urgency === 'urgent' ? 'normal' : 'low';
    for (const { name, isWired } of this.interfaces.values()) {
      const { outbox } = this.sender(name);
      if (!this.queueLimit.admits(outbox.length)) continue;
      // Only the first message to wait draws a delay. The longer it waits, the more share its packet.
      const isCovered = outbox.dueMs <= nowMs + waitMs;
      const dueMs = isCovered ? Infinity : nowMs + waitMs * this.jitter(waitMs);
      outbox.add(bundle, priority, dueMs, nowMs);
      isTriggered ||= !isCovered && !isWired;
    }
    if (isTriggered && isPrompt && urgency === 'early') this.chargeTriggered(bundle, nowMs);
  }

  /** RFC 3626 §3.4.1, steps 6 to 8 */
  forward(message: Message, urgency: Urgency, nowMs: number): void {
    const hopCount = Math.min(message.hopCount + 1, MAX_TTL);
    this.flood([{ ...message, ttl: message.ttl - 1, hopCount }], urgency, nowMs, PROMPT_MS);
    this.counters.messagesForwarded++;
  }

  isWaiting(message: Message): boolean {
    return [...this.senders.values()].some(({ outbox }) => outbox.holds(message));
  }

  /** The packets that are due. Those of an interface that has gone are dropped. */
  flush(nowMs: number): SendAction[] {
    const packets: SendAction[] = [];
    this.senders.forEach((sender, name) => {
      const local = this.interfaces.get(name);
      if (!local) this.senders.delete(name);
      if (!local || sender.outbox.dueMs > nowMs) return;
      this.counters.messagesOverBudget += sender.outbox.expire(nowMs);
      if (this.dueMs(name, sender) > nowMs) return;
      const allowed = PRIORITIES.filter((each) => this.scheduler.readyMs(name, each) <= nowMs);
      const payload = sender.outbox.takePacket(local, allowed);
      sender.sentMs = nowMs;
      // It has its number now, and neighbours would count it as lost if it were held back.
      const priority = 'high';
      packets.push({
        type: 'send',
        interface: name,
        port: OLSR_PORT,
        destination: BROADCAST,
        payload,
        priority,
      });
      this.counters.packetsSent++;
      this.counters.bytesSent += payload.length;
    });
    return packets;
  }

  private chargeTriggered(bundle: Bundle, nowMs: number): void {
    this.triggered.spend(broadcastMs(bundleBytes(bundle)), nowMs);
  }

  private dueMs(name: string, { outbox, sentMs }: Sender): number {
    const { dueMs, priority } = outbox;
    if (!priority) return Infinity;
    return Math.max(dueMs, sentMs + PACKET_GAP_MS, this.scheduler.readyMs(name, priority));
  }

  private patienceMs({ validityMs }: Message): number {
    const jitterMs = maxJitterMs(this.parameters);
    if (this.parameters.timers === 'rfc') return jitterMs;
    return Math.max(jitterMs, Math.min(validityMs * WAIT.share, WAIT.mostMs));
  }

  /** RFC 3626 §3.5, from the upper half of the range. Waiting for a HELLO needs none: it has its own. */
  private jitter(waitMs: number): number {
    return waitMs >= this.parameters.helloIntervalMs ? 1 : (1 + this.random()) / 2;
  }

  private sender(name: string): Sender {
    return getOrCreate(this.senders, name, () => ({
      outbox: new Outbox(randomSequence(this.random)),
      sentMs: -Infinity,
    }));
  }
}
