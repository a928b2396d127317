import type { Address } from '../../core/address.ts';
import { hashOf, mix32, type Random } from '../../core/random.ts';
import { TokenBucket } from '../../core/token-bucket.ts';
import { ANSWER_GAP_MS, BATCH_MS, MAX_RECORDS, MAX_WANTED } from './parameters.ts';
import {
  compareRecords,
  encodeRecord,
  HEADER_BYTES,
  type Message,
  type NodeRecord,
} from './wire.ts';

type Question = Pick<Message, 'reach' | 'wanted'>;

const NO_QUESTION: Question = { reach: 0, wanted: [] };

export interface Entry {
  readonly record: NodeRecord;
  readonly learntMs: number;
}

/**
 * Keeps the newest record of each node, and passes each on once. It uses only broadcast, and so works
 * under every protocol and over one-way links.
 */
export class Gossip {
  /** The longest unchanged first. */
  readonly entries = new Map<Address, Entry>();
  deadlineMs = Infinity;
  /** Grows with each new record. */
  version = 0;
  /** When a node was last seen to have changed its name. */
  renamedMs = -Infinity;
  /** News must go out. An answer need not, once another neighbour has given it. */
  private readonly owed = new Map<Address, 'news' | 'answer'>();
  private question = NO_QUESTION;
  private readonly answers = new TokenBucket(1000 / ANSWER_GAP_MS, 4);
  private askedEveryoneMs = -Infinity;

  constructor(private readonly random: Random) {}

  /** The same at two nodes that know the same names. */
  get digest(): number {
    let sum = 0;
    for (const [address, { record }] of this.entries) sum += mix32(address ^ hashOf(record.name));
    return sum >>> 0;
  }

  /** Whether it was news. */
  learn(record: NodeRecord, nowMs: number): boolean {
    const { entries, owed } = this;
    const { address } = record;
    const held = entries.get(address)?.record;
    const lead = held ? compareRecords(record, held) : 1;
    if (lead < 0) this.answer(address, nowMs);
    if (lead === 0 && owed.get(address) === 'answer') owed.delete(address);
    if (lead <= 0) return false;

    this.version++;
    if (held && hashOf(held.name) !== hashOf(record.name)) this.renamedMs = nowMs;
    entries.delete(address);
    const [oldest] = entries.keys();
    if (oldest !== undefined && entries.size >= MAX_RECORDS) {
      entries.delete(oldest);
      owed.delete(oldest);
    }
    entries.set(address, { record, learntMs: nowMs });
    owed.set(address, 'news');
    this.sendSoon(nowMs);
    return true;
  }

  ask({ reach, wanted }: Question, nowMs: number): void {
    if (reach > 1) this.askedEveryoneMs = nowMs;
    else if (this.question.reach > 1) return;
    this.question = { reach, wanted: wanted.slice(0, MAX_WANTED) };
    this.sendSoon(nowMs);
  }

  /** Offers all that is known here, and asks for all that is known there. */
  exchange(reach: number, nowMs: number): void {
    this.beAsked({ reach: 1, wanted: [] }, nowMs);
    this.ask({ reach, wanted: [] }, nowMs);
  }

  /** The node that the asker hears may not hear it, so a question may be passed on. */
  beAsked({ reach, wanted }: Question, nowMs: number): void {
    if (reach === 0) return;
    if (reach > 1) {
      if (nowMs - this.askedEveryoneMs < ANSWER_GAP_MS) return;
      this.ask({ reach: reach - 1, wanted }, nowMs);
    }
    const known = wanted.filter((address) => this.entries.has(address));
    if ((wanted.length > 0 && known.length === 0) || !this.answers.take(nowMs)) return;
    for (const address of wanted.length > 0 ? known : this.entries.keys()) {
      if (reach > 1) this.owed.set(address, 'news');
      else this.answer(address, nowMs);
    }
  }

  /** The message that is due, in at most `room` bytes. */
  flush(room: number, nowMs: number): Message | undefined {
    if (nowMs < this.deadlineMs) return undefined;
    const { question, owed } = this;
    const records: NodeRecord[] = [];
    let bytes = HEADER_BYTES + 4 * question.wanted.length;
    for (const address of owed.keys()) {
      const record = this.entries.get(address)?.record;
      bytes += record ? encodeRecord(record).length : 0;
      if (bytes > room && records.length > 0) break;
      if (record) records.push(record);
      owed.delete(address);
    }
    this.question = NO_QUESTION;
    this.deadlineMs = Infinity;
    if (owed.size > 0) this.sendSoon(nowMs);
    return records.length > 0 || question !== NO_QUESTION ? { ...question, records } : undefined;
  }

  private answer(address: Address, nowMs: number): void {
    if (!this.owed.has(address)) this.owed.set(address, 'answer');
    this.sendSoon(nowMs);
  }

  private sendSoon(nowMs: number): void {
    if (this.deadlineMs === Infinity) this.deadlineMs = nowMs + BATCH_MS * (1 + this.random());
  }
}
