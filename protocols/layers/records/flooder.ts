import { isUnicast } from '../../core/address.ts';
import type { Random } from '../../core/random.ts';
import type { OwnRecords } from './own-records.ts';
import { BATCH_MS } from './parameters.ts';
import { keyOf, type RecordStore, toWire } from './store.ts';
import { HEADER_BYTES, type Message, RECORD_HEADER_BYTES, type WireRecord } from './wire.ts';

const MAX_HOPS = 255;

/** Passes each new record on once, by broadcast, and answers an old one with the new. */
export class Flooder {
  deadlineMs = Infinity;
  /** By key. An answer need not go once another neighbour has given it. */
  private readonly owed = new Map<number, 'news' | 'answer'>();

  constructor(
    private readonly store: RecordStore,
    private readonly own: OwnRecords,
    private readonly random: Random,
  ) {}

  hear(record: WireRecord, nowMs: number): void {
    if (!isUnicast(record.origin) || record.remainingMs === 0) return;
    const key = keyOf(record);
    const lead = this.store.leadOf(record);
    if (lead > 0) {
      this.spread({ ...record, hops: Math.min(record.hops + 1, MAX_HOPS) }, nowMs);
      this.own.noteNewer(record, nowMs);
    } else if (lead < 0) this.owe(key, this.owed.get(key) ?? 'answer', nowMs);
    else if (this.owed.get(key) === 'answer') this.owed.delete(key);
  }

  spread(record: WireRecord, nowMs: number): void {
    if (this.store.put(record, nowMs)) this.owe(keyOf(record), 'news', nowMs);
  }

  owe(key: number, reason: 'news' | 'answer', nowMs: number): void {
    this.owed.set(key, reason);
    this.sendSoon(nowMs);
  }

  /** The message that is due, in at most `room` bytes unless one record is larger. */
  flush(room: number, nowMs: number): Message[] {
    if (nowMs < this.deadlineMs) return [];
    const records: WireRecord[] = [];
    let bytes = HEADER_BYTES;
    for (const key of this.owed.keys()) {
      const held = this.store.held.get(key);
      if (held) bytes += RECORD_HEADER_BYTES + held.body.length;
      if (bytes > room && records.length > 0) break;
      if (held) records.push(toWire(held, nowMs));
      this.owed.delete(key);
    }
    this.deadlineMs = Infinity;
    if (this.owed.size > 0) this.sendSoon(nowMs);
    return records.length > 0 ? [{ type: 'records', records }] : [];
  }

  private sendSoon(nowMs: number): void {
    if (this.deadlineMs === Infinity) this.deadlineMs = nowMs + BATCH_MS * (1 + this.random());
  }
}
