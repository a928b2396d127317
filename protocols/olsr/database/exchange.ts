import { type Address, BROADCAST } from '../../core/address.ts';
import { addedMs, airBudget } from '../../core/air/airtime.ts';
import { ascending, chunks } from '../../core/collections.ts';
import type { Random } from '../../core/random.ts';
import { sequenceLead } from '../../core/sequence.ts';
import type { TokenBucket } from '../../core/token-bucket.ts';
import type { Composer } from '../composer.ts';
import type { Counters } from '../counters.ts';
import { bundleBytes } from '../outbox.ts';
import { BUDGETS, PROMPT_MS } from '../parameters.ts';
import type { Transmitter, Urgency } from '../transmitter.ts';
import {
  type Digest,
  type Holding,
  HOLDING_BYTES,
  type Summary,
  SUMMARY_HEADER_BYTES,
} from '../wire/adaptive.ts';
import type { Archive } from './database.ts';
import type { Gaps } from './gaps.ts';

/** A flood that is on its way makes two digests differ for about this long. */
const SETTLE_MS = 100;

/**
 * Keeps neighbours' topologies alike. Floods are not acknowledged, so the RFC repeats them all the
 * time. Here a node that has missed one, or is new, sees that from a digest and asks for the rest.
 */
export class Synchroniser {
  private question: { asked: Address; hash: number | undefined; dueMs: number } | undefined;
  private readonly checks = airBudget(BUDGETS.checks);
  private readonly repairs = airBudget(BUDGETS.repairs);
  private readonly owed = new Map<Address, Urgency>();
  private replayDueMs = Infinity;
  /** Our digest before the latest change, and until when a neighbour may well still have it. */
  private former = { hash: 0, untilMs: -Infinity };

  constructor(
    readonly archive: Archive,
    readonly gaps: Gaps,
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
      const theirs = holdings.get(originator);
      if (isAhead(archive.holdingOf(originator), theirs))
        this.owe(originator, theirs ? 'early' : 'urgent', nowMs);
    }
    for (const [originator, theirs] of holdings) {
      if (isAhead(theirs, archive.holdingOf(originator))) this.ask(neighbor, undefined, nowMs);
    }
  }

  /** Replays what is held of this originator. That is urgent for a neighbour that has nothing of it. */
  owe(originator: Address, urgency: Urgency, nowMs: number): void {
    if (this.owed.get(originator) !== 'urgent') this.owed.set(originator, urgency);
    if (this.replayDueMs < Infinity) return;
    this.replayDueMs = nowMs + PROMPT_MS * (1 + this.random());
  }

  /** A neighbour takes replays only once it has heard from us that the link is symmetric. */
  oweAll(nowMs: number): void {
    for (const originator of this.archive.originators())
      this.owe(originator, 'early', nowMs + SETTLE_MS);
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
    if (!this.budgetAt(nowMs)) return;
    const dueMs = this.question?.dueMs ?? nowMs + SETTLE_MS;
    this.question = { asked, hash, dueMs };
  }

  /** In a mesh that changes, digests differ all the time, and mostly for floods that are on their way. */
  private budgetAt(nowMs: number): TokenBucket | undefined {
    if (this.repairs.readyMs <= nowMs && this.gaps.exist(nowMs)) return this.repairs;
    return this.checks.readyMs <= nowMs ? this.checks : undefined;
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
    const bundle = composer.originate(bodies, 1, 60_000);
    this.transmitter.flood(bundle, 'early', nowMs);
    (this.budgetAt(nowMs) ?? this.checks).spend(addedMs(bundleBytes(bundle)), nowMs);
    this.counters.summariesSent++;
  }

  private replay(nowMs: number): void {
    const { archive, transmitter } = this;
    for (const [originator, urgency] of this.owed) {
      const bundle = archive.replaysOf(originator, nowMs).filter((m) => !transmitter.isWaiting(m));
      transmitter.flood(bundle, urgency, nowMs);
      this.counters.messagesReplayed += bundle.length;
    }
    this.owed.clear();
    this.replayDueMs = Infinity;
  }
}

function isAhead(one: Holding | undefined, other: Holding | undefined): boolean {
  if (!one || !other) return one !== undefined;
  return (sequenceLead(one.ansn, other.ansn) || one.parts - other.parts) > 0;
}
