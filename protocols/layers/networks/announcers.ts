import { type Address, longestMatch, type Prefix, prefixKey } from '../../core/address.ts';
import { getOrCreate, least } from '../../core/collections.ts';
import type { HeldRecord } from '../records/store.ts';
import { decodeNetworks } from './wire.ts';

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
  private nodes = new Set<Address>();
  private readonly chosen = new Map<number, Address>();

  constructor(
    private readonly isWanted: (prefix: Prefix) => boolean,
    private readonly preferred: Address | undefined,
  ) {}

  /** A record outlives its node by hours. So one that is unreachable counts only where no other way covers its network. */
  follow(
    records: readonly HeldRecord[],
    isUnreachable: (node: Address) => boolean,
    isCovered: (prefix: Prefix) => boolean,
  ): void {
    const live = this.networksIn(records.filter(({ origin }) => !isUnreachable(origin)));
    const lastResorts = [...this.networksIn(records.filter(({ origin }) => isUnreachable(origin)))];
    this.networks = new Map([
      ...live,
      ...lastResorts.filter(
        ([, { prefix }]) => !longestMatch(live.values(), prefix) && !isCovered(prefix),
      ),
    ]);
    this.nodes = new Set(records.map(({ origin }) => origin));
    for (const key of this.chosen.keys()) if (!this.networks.has(key)) this.chosen.delete(key);
  }

  has(node: Address): boolean {
    return this.nodes.has(node);
  }

  /** The nearest, and then the same for as long as it can be reached: a change of gateway breaks connections. */
  choose({ prefix, announcers }: Network): Announcer | undefined {
    const current = this.chosen.get(prefixKey(prefix));
    const rank = ({ origin, hops }: Announcer): number =>
      origin === this.preferred ? -2 : origin === current ? -1 : hops;
    const best = least(announcers, (a, b) => rank(a) - rank(b));
    if (best) this.chosen.set(prefixKey(prefix), best.origin);
    return best;
  }

  private networksIn(records: readonly HeldRecord[]): Map<number, Network> {
    const networks = new Map<number, Network>();
    for (const record of records) {
      for (const prefix of decodeNetworks(record.body).filter(this.isWanted)) {
        if (networks.size === MAX_PREFIXES && !networks.has(prefixKey(prefix))) continue;
        const create = (): Network => ({ prefix, announcers: [] });
        getOrCreate(networks, prefixKey(prefix), create).announcers.push(record);
      }
    }
    return networks;
  }
}
