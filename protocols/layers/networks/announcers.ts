import { type Address, type Prefix, prefixKey } from '../../core/address.ts';
import { getOrCreate, least } from '../../core/collections.ts';
import type { HeldRecord } from '../records/store.ts';
import { decodeNetworks } from './wire.ts';

/** A node that could not be reached is passed over for this long, if another has the same network. */
const FAILED_MS = 60_000;
const MAX_PREFIXES = 4096;

type Announcer = Pick<HeldRecord, 'origin' | 'hops'>;

export interface Network {
  readonly prefix: Prefix;
  readonly announcers: Announcer[];
}

/** Which nodes have each network behind them, and which of them gets its packets. */
export class Announcers {
  /** By prefix key. */
  networks = new Map<number, Network>();
  private readonly chosen = new Map<number, Address>();
  /** Every announcer, with when a search for it last failed. */
  private failedMs = new Map<Address, number>();

  constructor(
    private readonly isWanted: (prefix: Prefix) => boolean,
    private readonly preferred: Address | undefined,
  ) {}

  follow(records: readonly HeldRecord[]): void {
    const networks = (this.networks = new Map<number, Network>());
    for (const record of records) {
      for (const prefix of decodeNetworks(record.body).filter(this.isWanted)) {
        if (networks.size === MAX_PREFIXES && !networks.has(prefixKey(prefix))) continue;
        const network = getOrCreate(networks, prefixKey(prefix), () => ({
          prefix,
          announcers: [],
        }));
        network.announcers.push(record);
      }
    }
    for (const key of this.chosen.keys()) if (!networks.has(key)) this.chosen.delete(key);
    this.failedMs = new Map(
      records.map(({ origin }) => [origin, this.failedMs.get(origin) ?? -Infinity]),
    );
  }

  has(node: Address): boolean {
    return this.failedMs.has(node);
  }

  noteFailure(node: Address, nowMs: number): void {
    if (this.has(node)) this.failedMs.set(node, nowMs);
  }

  hasFailed(node: Address, nowMs: number): boolean {
    return nowMs - (this.failedMs.get(node) ?? -Infinity) < FAILED_MS;
  }

  /** The nearest, and then the same for as long as it answers: a change of gateway breaks connections. */
  choose({ prefix, announcers }: Network, nowMs: number): Announcer | undefined {
    const current = this.chosen.get(prefixKey(prefix));
    const failure = ({ origin }: Announcer): number =>
      this.hasFailed(origin, nowMs) ? FAILED_MS + (this.failedMs.get(origin) ?? 0) : 0;
    const rank = ({ origin, hops }: Announcer): number =>
      origin === this.preferred ? -2 : origin === current ? -1 : hops;
    const best = least(announcers, (a, b) => failure(a) - failure(b) || rank(a) - rank(b));
    if (best) this.chosen.set(prefixKey(prefix), best.origin);
    return best;
  }
}
