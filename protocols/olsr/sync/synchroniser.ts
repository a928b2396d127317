import { type Address, BROADCAST } from '../../core/address.ts';
import { ascending, chunks } from '../../core/collections.ts';
import type { Random } from '../../core/random.ts';
import type { Composer } from '../composer.ts';
import type { Counters } from '../counters.ts';
import { PROMPT_MS } from '../parameters.ts';
import type { Transmitter } from '../transmitter.ts';
import {
  type Digest,
  type Holding,
  HOLDING_BYTES,
  type Summary,
  SUMMARY_HEADER_BYTES,
} from '../wire/adaptive.ts';
import { sequenceLead } from '../wire/numbers.ts';
import { messageBytes } from '../wire/packet.ts';
import type { Archive } from './archive.ts';

/** A flood that is on its way makes two digests differ for about this long. */
const SETTLE_MS = 100;
const SUMMARY_BYTES_PER_MS = 0.25;
const REPLAY_BYTES_PER_MS = 10;

/**
 * Keeps neighbours' topologies alike. Floods are not acknowledged, so the RFC repeats them all the
 * time. Here a node that has missed one, or is new, sees that from a digest and asks for the rest.
 */
export class Synchroniser {
  private question: { asked: Address; hash: number | undefined; dueMs: number } | undefined;
  private askAgainMs = -Infinity;
  private readonly owed = new Set<Address>();
  private replayDueMs = Infinity;
  private replayAgainMs = -Infinity;
  /** Our digest before the latest change, and until when a neighbour may well still have it. */
  private former = { hash: 0, untilMs: -Infinity };

  constructor(
    readonly archive: Archive,
    private readonly composer: Composer,
    private readonly transmitter: Transmitter,
    private readonly counters: Counters,
    private readonly random: Random,
  ) {}

  get deadlineMs(): number {
    return Math.min(this.question?.dueMs ?? Infinity, this.replayDueMs);
  }

  /** To be called before news is stored. */
  expectChange(nowMs: number): void {
    if (nowMs < this.former.untilMs) return;
    this.former = { hash: this.archive.digest, untilMs: nowMs + SETTLE_MS };
  }

  receiveDigest(neighbor: Address, { hash }: Digest, nowMs: number): void {
    const isJustBehind = hash === this.former.hash && nowMs < this.former.untilMs;
    if (hash !== this.archive.digest && !isJustBehind) this.ask(neighbor, hash, nowMs);
  }

  receiveSummary(neighbor: Address, { first, last, holdings }: Summary, nowMs: number): void {
    const { archive } = this;
    for (const originator of archive.originators()) {
      if (originator < first || originator > last) continue;
      if (isAhead(archive.holdingOf(originator), holdings.get(originator)))
        this.owe(originator, nowMs);
    }
    for (const [originator, theirs] of holdings) {
      if (isAhead(theirs, archive.holdingOf(originator))) this.ask(neighbor, undefined, nowMs);
    }
  }

  /** Replays what is held of this originator, soon. */
  owe(originator: Address, nowMs: number): void {
    this.owed.add(originator);
    if (this.replayDueMs < Infinity) return;
    this.replayDueMs = Math.max(nowMs + PROMPT_MS * (1 + this.random()), this.replayAgainMs);
  }

  /** A neighbour takes replays only once it has heard from us that the link is symmetric. */
  oweAll(nowMs: number): void {
    for (const originator of this.archive.originators()) this.owe(originator, nowMs + SETTLE_MS);
  }

  advance(nowMs: number): void {
    const { question } = this;
    if (question && question.dueMs <= nowMs) {
      this.question = undefined;
      if (question.hash !== this.archive.digest) this.sendSummary(question.asked, nowMs);
    }
    if (this.replayDueMs <= nowMs) this.replay(nowMs);
  }

  private ask(asked: Address, hash: number | undefined, nowMs: number): void {
    const dueMs = this.question?.dueMs ?? Math.max(nowMs + SETTLE_MS, this.askAgainMs);
    this.question = { asked, hash, dueMs };
  }

  private sendSummary(asked: Address, nowMs: number): void {
    const { archive, composer } = this;
    const fitting = Math.floor((composer.room - SUMMARY_HEADER_BYTES) / HOLDING_BYTES);
    const runs = chunks(archive.originators().sort(ascending), fitting);
    const bodies = runs.map((run, index): Summary => {
      const holdings = new Map<Address, Holding>();
      for (const originator of run) {
        const holding = archive.holdingOf(originator);
        if (holding) holdings.set(originator, holding);
      }
      const first = index === 0 ? 0 : (run[0] ?? 0);
      const next = runs[index + 1]?.[0];
      return { kind: 'summary', asked, first, last: next ? next - 1 : BROADCAST, holdings };
    });
    const bundle = composer.originate(bodies, 1, SETTLE_MS);
    this.transmitter.flood(bundle, nowMs);
    const bytes = bundle.reduce((sum, message) => sum + messageBytes(message), 0);
    this.askAgainMs = nowMs + bytes / SUMMARY_BYTES_PER_MS;
    this.counters.summariesSent++;
  }

  private replay(nowMs: number): void {
    let bytes = 0;
    for (const originator of this.owed) {
      const bundle = this.archive.replaysOf(originator, nowMs);
      this.transmitter.flood(bundle, nowMs);
      for (const message of bundle) bytes += messageBytes(message);
      this.counters.messagesReplayed += bundle.length;
    }
    this.owed.clear();
    this.replayDueMs = Infinity;
    this.replayAgainMs = nowMs + bytes / REPLAY_BYTES_PER_MS;
  }
}

function isAhead(one: Holding | undefined, other: Holding | undefined): boolean {
  if (!one || !other) return one !== undefined;
  return (sequenceLead(one.ansn, other.ansn) || one.parts - other.parts) > 0;
}
