import type { Address } from '../address.ts';
import type { DatagramEvent } from '../engine.ts';
import {
  DIRECT_TRIES,
  FIRST_RETRY_MS,
  HOLD_MS,
  MAX_HELD_BYTES,
  MAX_HELD_PER_STRANGER,
  MAX_RETRY_MS,
  MAX_STRANGERS,
} from './parameters.ts';
import type { Envelope } from './wire.ts';

export interface Held {
  readonly datagram: DatagramEvent;
  readonly envelope: Envelope;
  readonly heardMs: number;
}

interface Stranger {
  readonly address: Address;
  held: Held[];
  heardMs: number;
  tries: number;
  dueMs: number;
}

/** The senders that have the key but have not shown that they are live, and what they have sent. */
export class Strangers {
  deadlineMs = Infinity;
  private readonly byLink = new Map<string, Stranger>();
  private heldBytes = 0;

  constructor(private readonly counters: { unprovenPackets: number }) {}

  hold(link: string, { datagram, envelope, heardMs }: Held, dueMs: number): void {
    const address = datagram.source;
    const stranger = this.byLink.get(link) ?? { address, held: [], heardMs, tries: 0, dueMs };
    if (this.byLink.size < MAX_STRANGERS) this.byLink.set(link, stranger);
    stranger.heardMs = heardMs;
    stranger.dueMs = Math.max(stranger.dueMs, heardMs);
    this.deadlineMs = Math.min(this.deadlineMs, stranger.dueMs);

    const { length } = envelope.payload;
    const hasRoom =
      stranger.held.length < MAX_HELD_PER_STRANGER && this.heldBytes + length <= MAX_HELD_BYTES;
    if (hasRoom && this.byLink.has(link)) {
      // The payload may be lent.
      const payload = new Uint8Array(envelope.payload);
      stranger.held.push({ datagram, envelope: { ...envelope, payload }, heardMs });
      this.heldBytes += length;
    } else {
      this.counters.unprovenPackets++;
    }
  }

  /** It has answered. Gives up what it has sent. */
  release(link: string): Held[] {
    const held = this.byLink.get(link)?.held ?? [];
    for (const { envelope } of held) this.heldBytes -= envelope.payload.length;
    this.byLink.delete(link);
    return held;
  }

  /** Whom to challenge now. One that has fallen silent is left in peace, and then forgotten. */
  takeDue(nowMs: number, mayFlood: () => boolean): { near: Address[]; far: Address[] } {
    const due = { near: [] as Address[], far: [] as Address[] };
    if (nowMs < this.deadlineMs) return due;
    this.deadlineMs = Infinity;
    for (const [link, stranger] of this.byLink) {
      this.dropOld(stranger, nowMs);
      const isWaiting = nowMs < stranger.heardMs + HOLD_MS;
      if (isWaiting && stranger.dueMs <= nowMs) {
        const isFar = stranger.tries >= DIRECT_TRIES && (due.far.length > 0 || mayFlood());
        (isFar ? due.far : due.near).push(stranger.address);
        stranger.dueMs = nowMs + Math.min(FIRST_RETRY_MS * 2 ** stranger.tries++, MAX_RETRY_MS);
      }
      const forgetMs = stranger.heardMs + HOLD_MS + MAX_RETRY_MS;
      if (forgetMs <= nowMs) this.byLink.delete(link);
      else this.deadlineMs = Math.min(this.deadlineMs, isWaiting ? stranger.dueMs : forgetMs);
    }
    return due;
  }

  private dropOld({ held }: Stranger, nowMs: number): void {
    for (let first; (first = held[0]) && first.heardMs + HOLD_MS <= nowMs; held.shift()) {
      this.heldBytes -= first.envelope.payload.length;
      this.counters.unprovenPackets++;
    }
  }
}
