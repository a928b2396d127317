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
  type Summary,
  SUMMARY_HEADER_BYTES,
  type Version,
  VERSION_BYTES,
} from '../wire/adaptive.ts';
import type { LinkStateDatabase } from './database.ts';
import type { Gaps } from './gaps.ts';

/** A flood that is on its way makes two digests differ for about this long. */
const SETTLE_MS = 100;

/**
 * Keeps neighbours' topologies alike. Floods are not acknowledged, so the RFC repeats them all the
 * time. Here a node that has missed one, or is new, sees that from a digest and asks for the rest.
 */
export class DatabaseExchange {
  private question: { asked: Address; hash: number | undefined; dueMs: number } | undefined;
  private readonly checks = airBudget(BUDGETS.checks);
  private readonly repairs = airBudget(BUDGETS.repairs);
  private readonly queued = new Map<Address, Urgency>();
  private updatesDueMs = Infinity;
  /** Our digest before the latest change, and until when a neighbour may well still have it. */
  private former = { hash: 0, untilMs: -Infinity };

  constructor(
    readonly database: LinkStateDatabase,
    readonly gaps: Gaps,
    private readonly composer: Composer,
    private readonly transmitter: Transmitter,
    private readonly counters: Counters,
    private readonly random: Random,
  ) {}

  get deadlineMs(): number {
    return Math.min(this.question?.dueMs ?? Infinity, this.updatesDueMs);
  }

  /** To be called before news is stored. */
  expectChange(nowMs: number): void {
    if (nowMs < this.former.untilMs) return;
    this.former = { hash: this.database.digest, untilMs: nowMs + SETTLE_MS };
  }

  receiveDigest(neighbor: Address, { hash }: Digest, nowMs: number): void {
    const isJustBehind = hash === this.former.hash && nowMs < this.former.untilMs;
    if (hash !== this.database.digest && !isJustBehind) this.ask(neighbor, hash, nowMs);
  }

  receiveSummary(neighbor: Address, { first, last, versions }: Summary, nowMs: number): void {
    const { database } = this;
    for (const originator of database.originators()) {
      if (originator < first || originator > last) continue;
      const theirs = versions.get(originator);
      if (isAhead(database.versionOf(originator), theirs))
        this.queueUpdate(originator, theirs ? 'early' : 'urgent', nowMs);
    }
    for (const [originator, theirs] of versions) {
      if (isAhead(theirs, database.versionOf(originator))) this.ask(neighbor, undefined, nowMs);
    }
  }

  /** Sends what is held of this originator. That is urgent for a neighbour that has nothing of it. */
  queueUpdate(originator: Address, urgency: Urgency, nowMs: number): void {
    if (this.queued.get(originator) !== 'urgent') this.queued.set(originator, urgency);
    if (this.updatesDueMs < Infinity) return;
    this.updatesDueMs = nowMs + PROMPT_MS * (1 + this.random());
  }

  /** A neighbour takes updates only once it has heard from us that the link is symmetric. */
  queueAll(nowMs: number): void {
    for (const originator of this.database.originators())
      this.queueUpdate(originator, 'early', nowMs + SETTLE_MS);
  }

  advance(nowMs: number): void {
    const { question } = this;
    if (question && question.dueMs <= nowMs) {
      this.question = undefined;
      if (question.hash !== this.database.digest) this.sendSummary(question.asked, nowMs);
    }
    if (this.updatesDueMs <= nowMs) this.sendUpdates(nowMs);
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
    const { database, composer } = this;
    const fitting = Math.floor((composer.room - SUMMARY_HEADER_BYTES) / VERSION_BYTES);
    const runs = chunks(database.originators().sort(ascending), fitting);
    const bodies = runs.map((run, index): Summary => {
      const versions = new Map<Address, Version>();
      for (const originator of run) {
        const version = database.versionOf(originator);
        if (version) versions.set(originator, version);
      }
      const first = index === 0 ? 0 : (run[0] ?? 0);
      const next = runs[index + 1]?.[0];
      return { kind: 'summary', asked, first, last: next ? next - 1 : BROADCAST, versions };
    });
    const bundle = composer.originate(bodies, 1, 60_000);
    this.transmitter.flood(bundle, 'early', nowMs);
    (this.budgetAt(nowMs) ?? this.checks).spend(addedMs(bundleBytes(bundle)), nowMs);
    this.counters.summariesSent++;
  }

  private sendUpdates(nowMs: number): void {
    const { database, transmitter } = this;
    for (const [originator, urgency] of this.queued) {
      const bundle = database.updatesOf(originator, nowMs).filter((m) => !transmitter.isWaiting(m));
      transmitter.flood(bundle, urgency, nowMs);
      this.counters.messagesReplayed += bundle.length;
    }
    this.queued.clear();
    this.updatesDueMs = Infinity;
  }
}

function isAhead(one: Version | undefined, other: Version | undefined): boolean {
  if (!one || !other) return one !== undefined;
  return (sequenceLead(one.ansn, other.ansn) || one.parts - other.parts) > 0;
}
