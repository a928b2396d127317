import type { Random } from '../core/random.ts';
import { Gossip } from './directory/gossip.ts';
import { OwnRecords } from './records/own-records.ts';
import { RecordStore, toWire } from './records/store.ts';
import { encodeMessage } from './records/wire.ts';

/** What a node knows and says of itself and the others, whatever routes. Engines come and go beneath it. */
export class NodeService {
  readonly records = new RecordStore();
  /** After `publish`, the engine needs a `records-published` event. */
  readonly own = new OwnRecords(this.records);
  readonly names: Gossip;

  constructor(random: Random) {
    this.names = new Gossip(random);
  }

  /** The payload of a `records-fetched` event at another node. */
  exportOwn(nowMs: number): Uint8Array {
    const records = [...this.records.held.entries.values()]
      .filter(({ origin }) => origin === this.own.origin)
      .map((record) => toWire(record, nowMs));
    return encodeMessage({ type: 'records', records });
  }
}
