import type { Address } from '../../core/address.ts';
import type { DatagramEvent } from '../../core/engine.ts';
import { TokenBucket } from '../../core/token-bucket.ts';
import { ChallengeTimer } from './challenge-timer.ts';
import {
  FAINT_BURST,
  FAINT_PER_SECOND,
  HOLD_MS,
  MAX_HELD_BYTES,
  MAX_HELD_PER_SENDER,
  MAX_UNVERIFIED,
  ROUTINE_BURST,
  ROUTINE_PER_SECOND,
  UNVERIFIED_HOLD_MS,
} from './parameters.ts';
import type { Envelope } from './wire.ts';

export interface Held {
  readonly datagram: DatagramEvent;
  readonly envelope: Envelope;
  readonly heardMs: number;
}

interface Sender {
  readonly address: Address;
  readonly held: Held[];
  readonly timer: ChallengeTimer;
}

/** The senders that have the key but have not shown that they are live, and what they have sent. */
export class UnverifiedSenders {
  deadlineMs = Infinity;
  private readonly byLink = new Map<string, Sender>();
  private readonly limits = {
    routine: new TokenBucket(ROUTINE_PER_SECOND, ROUTINE_BURST),
    faint: new TokenBucket(FAINT_PER_SECOND, FAINT_BURST),
  };
  private heldBytes = 0;

  constructor(
    private readonly counters: { unprovenPackets: number },
    /** Those whose packets are sent only once, or may be of use over a one-way link. */
    private readonly urgentPorts: readonly number[],
  ) {}

  hold(
    link: string,
    { datagram, envelope, heardMs }: Held,
    wasBelieved: boolean,
    dueMs: number,
  ): void {
    const sender = this.byLink.get(link) ?? {
      address: datagram.source,
      held: [],
      timer: new ChallengeTimer(envelope.run, wasBelieved, dueMs),
    };
    if (this.byLink.has(link) || this.makeRoom()) this.byLink.set(link, sender);
    sender.timer.hear(envelope.run, this.urgentPorts.includes(datagram.port), dueMs, heardMs);
    this.deadlineMs = Math.min(this.deadlineMs, Math.max(sender.timer.dueMs, heardMs));

    const { length } = envelope.payload;
    const hasRoom =
      sender.held.length < MAX_HELD_PER_SENDER && this.heldBytes + length <= MAX_HELD_BYTES;
    if (hasRoom && this.byLink.has(link)) {
      // The payload may be lent.
      const payload = new Uint8Array(envelope.payload);
      sender.held.push({ datagram, envelope: { ...envelope, payload }, heardMs });
      this.heldBytes += length;
    } else {
      this.counters.unprovenPackets++;
    }
  }

  /** It has challenged us. */
  noteChallenged(link: string, dueMs: number, nowMs: number): void {
    const timer = this.byLink.get(link)?.timer;
    if (!timer) return;
    timer.noteChallenged(dueMs, nowMs);
    this.deadlineMs = Math.min(this.deadlineMs, timer.dueMs);
  }

  /** It has answered. Gives up what it has sent. */
  release(link: string): Held[] {
    const held = this.byLink.get(link)?.held ?? [];
    for (const { envelope } of held) this.heldBytes -= envelope.payload.length;
    this.byLink.delete(link);
    return held;
  }

  /** Whom to challenge now. One that has fallen silent is left in peace, and at last forgotten. */
  takeDue(nowMs: number, mayFlood: () => boolean): { near: Address[]; far: Address[] } {
    const due = { near: [] as Address[], far: [] as Address[] };
    if (nowMs < this.deadlineMs) return due;
    const all = [...this.byLink.values()];
    const ready = all.filter(({ timer }) => timer.dueMs <= nowMs && timer.needsChallenge(nowMs));
    const limits = new Set(ready.map(({ timer }) => timer.limitAt(nowMs)));
    const withFaint = limits.has('faint') && this.limits.faint.take(nowMs);
    const isPressing = withFaint || limits.has(undefined);
    if (isPressing || (limits.has('routine') && this.limits.routine.take(nowMs))) {
      const isNamed = ({ timer }: Sender): boolean => withFaint || timer.limitAt(nowMs) !== 'faint';
      for (const { address, timer } of ready.filter(isNamed)) {
        const isFar = timer.needsFlood(nowMs) && (due.far.length > 0 || mayFlood());
        (isFar ? due.far : due.near).push(address);
        timer.recordChallenge(isFar, nowMs);
      }
      // In a packet that goes anyway, a further address costs only four bytes, and its answer.
      const waiting = all.filter(({ timer }) => timer.isWaiting(nowMs)).filter(isNamed);
      if (due.near.length > 0) due.near.push(...waiting.map(({ address }) => address));
    }
    this.sweep(nowMs);
    return due;
  }

  private sweep(nowMs: number): void {
    this.deadlineMs = Infinity;
    for (const [link, sender] of this.byLink) {
      this.dropOld(sender, nowMs);
      const { held, timer } = sender;
      const expiresMs = timer.heardMs + (held.length > 0 ? HOLD_MS : UNVERIFIED_HOLD_MS);
      const limit = timer.limitAt(nowMs);
      const allowedMs = limit ? this.limits[limit].readyMs : -Infinity;
      const dueMs = timer.needsChallenge(nowMs) ? Math.max(timer.dueMs, allowedMs) : Infinity;
      if (expiresMs <= nowMs) this.byLink.delete(link);
      else this.deadlineMs = Math.min(this.deadlineMs, dueMs, expiresMs);
    }
  }

  /** A sender that is remembered only for its back-off gives way to one that is heard now. */
  private makeRoom(): boolean {
    if (this.byLink.size < MAX_UNVERIFIED) return true;
    for (const [link, { held }] of this.byLink) {
      if (held.length === 0) return this.byLink.delete(link);
    }
    return false;
  }

  private dropOld({ held }: Sender, nowMs: number): void {
    for (let first; (first = held[0]) && first.heardMs + HOLD_MS <= nowMs; held.shift()) {
      this.heldBytes -= first.envelope.payload.length;
      this.counters.unprovenPackets++;
    }
  }
}
