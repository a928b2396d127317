import { BROADCAST } from '../address.ts';
import type { MeshInterface, Priority, SendAction } from '../engine.ts';
import type { LinkTable } from '../links/link-table.ts';
import type { TokenBucket } from '../token-bucket.ts';
import { airBudget, broadcastMs, unicastMs } from './airtime.ts';

/** Of the channel's time, for all that one node sends for control. */
export const DEFAULT_AIR_SHARE = 0.05;
/** After a rest, a node may spend the share of this much time at once. */
export const BURST_MS = 20_000;

/** The part of the burst that each priority leaves to those above it. */
const RESERVES: Record<Priority, number> = { high: 0, normal: 0.1, low: 0.3 };
export const PRIORITIES = ['high', 'normal', 'low'] as const;
/** Whoever sent it has given up, or tried again, by then. */
const MAX_WAIT_MS = 2000;
const MAX_WAITING = 1024;

interface Waiting {
  readonly send: SendAction;
  readonly expiresMs: number;
}

interface Radio {
  /** In milliseconds of air. */
  readonly budget: TokenBucket;
  readonly queues: Record<Priority, Waiting[]>;
}

/**
 * Keeps a node's control traffic within its share of each radio's channel. What exceeds it waits,
 * by priority. A sender that numbers or counts its packets asks `readyMs` before it makes one.
 */
export class TransmitScheduler {
  readonly counters = { controlAirSeconds: 0, packetsDelayed: 0, packetsOverBudget: 0 };
  private readonly radios = new Map<string, Radio>();
  private airMs = 0;
  private waiting = 0;

  constructor(
    private readonly links: LinkTable,
    private readonly share: number,
  ) {}

  get deadlineMs(): number {
    let firstMs = Infinity;
    if (this.waiting === 0) return firstMs;
    for (const [name, { queues }] of this.radios) {
      const priority = PRIORITIES.find((each) => queues[each].length > 0);
      if (priority) firstMs = Math.min(firstMs, this.readyMs(name, priority));
    }
    return firstMs;
  }

  /** A radio keeps its budget while it is down, or one that flaps would never run out. */
  addInterface({ name, isWired }: MeshInterface): void {
    if (isWired || this.radios.has(name)) return;
    const budget = airBudget({ share: this.share, burstMs: BURST_MS * this.share });
    this.radios.set(name, { budget, queues: { high: [], normal: [], low: [] } });
  }

  /** From when a packet of this priority may go. */
  readyMs(interfaceName: string, priority: Priority): number {
    const readyMs = this.radios.get(interfaceName)?.budget.readyMs ?? -Infinity;
    return readyMs + RESERVES[priority] * BURST_MS;
  }

  /** Whether it goes now. If not, `flush` may give it back later. */
  admit(send: SendAction, nowMs: number): boolean {
    const { priority = 'normal' } = send;
    const radio = this.radios.get(send.interface);
    if (!radio) return true;
    const queue = radio.queues[priority];
    if (queue.length === 0 && this.readyMs(send.interface, priority) <= nowMs) {
      this.charge(radio, send, nowMs);
      return true;
    }
    if (queue.length === MAX_WAITING) this.drop(queue);
    queue.push({ send, expiresMs: nowMs + MAX_WAIT_MS });
    this.waiting++;
    this.counters.packetsDelayed++;
    return false;
  }

  /** The packets whose turn has come. */
  flush(nowMs: number): SendAction[] {
    const sends: SendAction[] = [];
    for (const [name, radio] of this.radios) {
      for (const priority of PRIORITIES) {
        const queue = radio.queues[priority];
        while (queue[0] && queue[0].expiresMs < nowMs) this.drop(queue);
        for (let next; this.readyMs(name, priority) <= nowMs && (next = queue.shift());) {
          this.waiting--;
          this.charge(radio, next.send, nowMs);
          sends.push(next.send);
        }
      }
    }
    return sends;
  }

  private charge({ budget }: Radio, send: SendAction, nowMs: number): void {
    const { interface: name, destination, payload } = send;
    const airMs =
      destination === BROADCAST
        ? broadcastMs(payload.length)
        : unicastMs(
            payload.length,
            this.links.get({ interface: name, address: destination })?.speed.kbps,
          );
    budget.spend(airMs, nowMs);
    this.counters.controlAirSeconds = Math.round((this.airMs += airMs)) / 1000;
  }

  private drop(queue: Waiting[]): void {
    queue.shift();
    this.waiting--;
    this.counters.packetsOverBudget++;
  }
}
