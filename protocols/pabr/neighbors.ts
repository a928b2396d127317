import type { Address } from '../core/address.ts';
import { type NextHop, nextHopKey, sameNextHop } from '../core/engine.ts';
import { ExpiringMap } from '../core/expiring-map.ts';
import type { LocalNode } from '../core/local-node.ts';
import { BLACKLIST_MS } from './parameters.ts';

const MAX_BLACKLISTED = 1024;

export interface Neighbor {
  /** Its main address, as paths give it. */
  readonly address: Address;
  nextHop: NextHop;
  /** It has shown that it hears us. A flood shows only that we hear it. */
  twoWay: boolean;
  /** It has stopped answering, so packets wait for the verdict. */
  doubted?: boolean;
}

export function isUsable({ twoWay, doubted }: Neighbor): boolean {
  return twoWay && !doubted;
}

/** The link to each node that a path begins with. */
export class Neighbors {
  readonly byAddress = new Map<Address, Neighbor>();
  /** RFC 3561 §6.8: links whose RREQs are ignored, since a reply would not get back. */
  readonly blacklist = new ExpiringMap<string, Neighbor>();
  /** Those that have become usable, or have ceased to be. Whoever acts on that clears it. */
  readonly changed = new Set<Address>();

  constructor(private readonly local: LocalNode) {}

  /** Of several links to one node, a cable is tried first, and the first to prove two-way stays. */
  hear(address: Address, nextHop: NextHop): void {
    const known = this.byAddress.get(address);
    const { isWired } = this.local;
    if (known && (known.twoWay || (isWired(known.nextHop) && !isWired(nextHop)))) return;
    this.byAddress.set(address, { address, nextHop, twoWay: false });
  }

  confirm(nextHop: NextHop): void {
    this.blacklist.delete(nextHopKey(nextHop));
    for (const neighbor of this.at(nextHop)) {
      if (!isUsable(neighbor)) this.changed.add(neighbor.address);
      neighbor.twoWay = true;
      neighbor.doubted = false;
    }
  }

  doubt(nextHop: NextHop): void {
    for (const neighbor of this.at(nextHop)) {
      this.changed.add(neighbor.address);
      neighbor.doubted = true;
    }
  }

  /** Several, if the node there has changed its main address. */
  at(nextHop: NextHop): Neighbor[] {
    return [...this.byAddress.values()].filter((known) => sameNextHop(known.nextHop, nextHop));
  }

  /** Only a link that never worked both ways is blacklisted. One that did may soon be back. */
  fail(neighbor: Neighbor, nowMs: number): void {
    this.byAddress.delete(neighbor.address);
    if (!neighbor.twoWay && this.blacklist.entries.size < MAX_BLACKLISTED) {
      this.blacklist.set(nextHopKey(neighbor.nextHop), neighbor, nowMs + BLACKLIST_MS);
    }
  }

  isBlacklisted(nextHop: NextHop): boolean {
    return this.blacklist.has(nextHopKey(nextHop));
  }

  keepOnly(addresses: ReadonlySet<Address>): void {
    for (const address of this.byAddress.keys()) {
      if (!addresses.has(address)) this.byAddress.delete(address);
    }
  }
}
