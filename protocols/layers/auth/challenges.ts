import type { Address } from '../../core/address.ts';
import { chunks } from '../../core/collections.ts';
import { ExpiringMap } from '../../core/expiring-map.ts';
import { Limit } from '../../core/limit.ts';
import type { LocalNode } from '../../core/local-node.ts';
import type { Random } from '../../core/random.ts';
import { TokenBucket } from '../../core/token-bucket.ts';
import type { Clock } from './clock.ts';
import {
  FLOOD_TTL,
  GATHER_MS,
  MAX_LISTED,
  MAX_NONCES,
  NONCE_LIFE_MS,
  OWN_FLOODS_PER_SECOND,
  RELAYED_FLOODS_PER_SECOND,
} from './parameters.ts';
import type { UnverifiedSenders } from './unverified-senders.ts';
import type { Message, Stamp } from './wire.ts';

type Challenge = Extract<Message, { kind: 'challenge' }>;

/**
 * Sends, relays and answers challenges. A challenge is believed on its MAC alone, or no ring of
 * one-way links could ever begin. So all that a recording of one can cause is a few packets.
 */
export class Challenges {
  private readonly seen: ExpiringMap<string, true>;
  private readonly floods = new TokenBucket(OWN_FLOODS_PER_SECOND, OWN_FLOODS_PER_SECOND);
  private readonly relays = new TokenBucket(RELAYED_FLOODS_PER_SECOND, RELAYED_FLOODS_PER_SECOND);
  private toRelay: Challenge[] = [];
  private toAnswer: Stamp[] = [];
  private dueMs = Infinity;

  constructor(
    private readonly local: LocalNode,
    private readonly clock: Clock,
    private readonly unverified: UnverifiedSenders,
    private readonly counters: { challengesSent: number; entriesRefused: number },
    private readonly random: Random,
  ) {
    this.seen = new ExpiringMap({ limit: new Limit(MAX_NONCES, counters) });
  }

  get deadlineMs(): number {
    return Math.min(this.dueMs, this.unverified.deadlineMs);
  }

  soon(nowMs: number): number {
    return nowMs + GATHER_MS * (0.5 + this.random());
  }

  /** `run` is that of the neighbour on the link, which may only be relaying the challenge. */
  receive({ nonce, ttl, targets }: Challenge, link: string, run: number, nowMs: number): void {
    const { seen, local } = this;
    const others = targets.filter((target) => !local.isOwn(target));
    const isForUs = others.length < targets.length;
    const goesOn = ttl > 1 && others.length > 0;
    if (nonce.run === this.clock.run || !(isForUs || goesOn)) return;

    const key = `${nonce.run} ${nonce.ticks}`;
    if (nowMs >= seen.deadlineMs + NONCE_LIFE_MS) seen.sweep(nowMs);
    if (seen.has(key)) return;
    // Recordings may have filled the table, and must not lock out a live neighbour.
    seen.set(key, true, nowMs + NONCE_LIFE_MS);
    if (isForUs && this.toAnswer.length < MAX_NONCES) this.toAnswer.push(nonce);
    if (isForUs && nonce.run === run) this.unverified.noteChallenged(link, this.soon(nowMs), nowMs);
    if (goesOn && this.relays.take(nowMs)) {
      this.toRelay.push({ kind: 'challenge', nonce, ttl: ttl - 1, targets: others });
    }
    this.dueMs = Math.min(this.dueMs, this.soon(nowMs));
  }

  /** What is to be broadcast now. */
  flush(nowMs: number): Message[] {
    const { near, far } = this.unverified.takeDue(nowMs, () => this.floods.take(nowMs));
    const messages = [...this.challenge(near, 1, nowMs), ...this.challenge(far, FLOOD_TTL, nowMs)];
    if (nowMs < this.dueMs) return messages;
    for (const nonces of chunks(this.toAnswer, MAX_LISTED)) {
      if (nonces.length > 0) messages.push({ kind: 'answer', nonces });
    }
    messages.push(...this.toRelay);
    [this.toAnswer, this.toRelay, this.dueMs] = [[], [], Infinity];
    return messages;
  }

  private challenge(all: readonly Address[], ttl: number, nowMs: number): Message[] {
    if (all.length === 0) return [];
    return chunks(all, MAX_LISTED).map((targets) => {
      this.counters.challengesSent++;
      return { kind: 'challenge', nonce: this.clock.next(nowMs), ttl, targets };
    });
  }
}
