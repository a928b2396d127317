import { PRIORITIES } from '../core/air/scheduler.ts';
import type { MeshInterface, Priority } from '../core/engine.ts';
import { IP_AND_UDP_BYTES } from '../core/ipv4.ts';
import { nextSequence } from '../core/sequence.ts';
import { encodePacket, type Message, messageBytes, PACKET_HEADER_BYTES } from './wire/packet.ts';

/** How many bytes of messages fit a packet on the interface. */
export function packetRoom({ mtu }: MeshInterface): number {
  return mtu - IP_AND_UDP_BYTES - PACKET_HEADER_BYTES;
}

/** Messages that travel in one packet whenever they fit one. */
export type Bundle = readonly Message[];

/** Well within the time for which other nodes remember a message as seen. */
const MAX_WAIT_MS = 10_000;

interface Waiting {
  readonly bundle: Bundle;
  readonly expiresMs: number;
}

/** RFC 3626 §3.4 and §3.5: an interface's messages, which wait for a packet together. */
export class Outbox {
  /** When the next packet should go, at the latest. */
  dueMs = Infinity;
  private readonly queues: Record<Priority, Waiting[]> = { high: [], normal: [], low: [] };

  constructor(private packetSequence: number) {}

  get length(): number {
    return PRIORITIES.reduce((sum, priority) => sum + this.queues[priority].length, 0);
  }

  /** The highest of those that wait. */
  get priority(): Priority | undefined {
    return PRIORITIES.find((priority) => this.queues[priority].length > 0);
  }

  holds({ originator, sequence }: Message): boolean {
    const isSame = (held: Message): boolean =>
      held.originator === originator && held.sequence === sequence;
    return Object.values(this.queues).some((queue) =>
      queue.some(({ bundle }) => bundle.some(isSame)),
    );
  }

  /** The bundle leaves at `dueMs`, or earlier with whatever else leaves. */
  add(bundle: Bundle, priority: Priority, dueMs: number, nowMs: number): void {
    this.queues[priority].push({ bundle, expiresMs: nowMs + MAX_WAIT_MS });
    this.dueMs = Math.min(this.dueMs, dueMs);
  }

  /** It passes all that waits, and replaces an older one. It tells its hearers what to relay. */
  addHello(bundle: Bundle, nowMs: number): void {
    this.queues.high = [{ bundle, expiresMs: Infinity }];
    this.dueMs = Math.min(this.dueMs, nowMs);
  }

  /** Gives the number of bundles that have waited in vain. */
  expire(nowMs: number): number {
    const before = this.length;
    for (const queue of Object.values(this.queues)) {
      while (queue[0] && queue[0].expiresMs < nowMs) queue.shift();
    }
    if (this.length === 0) this.dueMs = Infinity;
    return before - this.length;
  }

  /**
   * One packet, of bundles with these priorities. A forwarded message that is too large for any
   * goes alone, and IP fragments it.
   */
  takePacket(local: MeshInterface, priorities: readonly Priority[]): Uint8Array {
    const room = packetRoom(local);
    const messages: Message[] = [];
    let free = room;
    for (const queue of priorities.map((priority) => this.queues[priority])) {
      for (let first; (first = queue[0]);) {
        const { bundle, expiresMs } = first;
        const size = bundleBytes(bundle);
        if (size > room && bundle.length > 1) {
          queue.splice(0, 1, ...bundle.map((alone) => ({ bundle: [alone], expiresMs })));
          continue;
        }
        if (size > free && messages.length > 0) break;
        messages.push(...bundle);
        queue.shift();
        // olsrd drops whatever follows a message that does not end on a 32-bit boundary.
        free = size % 4 === 0 ? free - size : 0;
      }
    }
    if (this.length === 0) this.dueMs = Infinity;
    this.packetSequence = nextSequence(this.packetSequence);
    return encodePacket({ sequence: this.packetSequence, messages });
  }
}

export function bundleBytes(bundle: Bundle): number {
  return bundle.reduce((sum, message) => sum + messageBytes(message), 0);
}
