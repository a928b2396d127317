import type { Address } from '../core/address.ts';
import { type NextHop, nextHopKey, sameNextHop } from '../core/engine.ts';
import { ExpiringMap } from '../core/expiring-map.ts';
import { Limit } from '../core/limit.ts';
import type { LocalNode } from '../core/local-node.ts';
import { BLACKLIST_MS, TWO_WAY_MS } from './parameters.ts';

const MAX_BLACKLISTED = 1024;
/** A neighbour that does not answer longer than this after it was heard has probably just left. */
const JUST_HEARD_MS = 2000;

export interface Neighbor {
  /** Its main address, as paths give it. */
  readonly address: Address;
  nextHop: NextHop;
  /** It has shown that it hears us. A flood shows only that we hear it. */
  twoWay: boolean;
  /** It has stopped answering, or has not been asked lately. Packets wait for the verdict. */
  doubted?: boolean;
  heardMs: number;
}

export function isUsable({ twoWay, doubted }: Neighbor): boolean {
  return twoWay && !doubted;
}

/** The link to each node that a path begins with. */
export class Neighbors {
  readonly byAddress = new Map<Address, Neighbor>();
  /** RFC 3561 §6.8: links whose RREQs are ignored, since a reply would not get back. */
  readonly blacklist = new ExpiringMap<string, Neighbor>({ limit: new Limit(MAX_BLACKLISTED) });
  /** Those whose proof of being two-way still holds. */
  private readonly proofs = new ExpiringMap<Address, Neighbor>();
  /** Those that have become usable, or have ceased to be. Whoever acts on that clears it. */
  readonly changed = new Set<Address>();

  constructor(private readonly local: LocalNode) {}

  get deadlineMs(): number {
    return Math.min(this.blacklist.deadlineMs, this.proofs.deadlineMs);
  }

  /** Of several links to one node, a cable is tried first, and the first to prove two-way stays. */
  hear(address: Address, nextHop: NextHop, nowMs: number): void {
    const known = this.byAddress.get(address);
    const { isWired } = this.local;
    if (known && sameNextHop(known.nextHop, nextHop)) known.heardMs = nowMs;
    else if (!known || !(isUsable(known) || (isWired(known.nextHop) && !isWired(nextHop)))) {
      this.byAddress.set(address, { address, nextHop, twoWay: false, heardMs: nowMs });
    }
  }

  confirm(nextHop: NextHop, nowMs: number): void {
    this.blacklist.delete(nextHopKey(nextHop));
    for (const neighbor of this.at(nextHop)) {
      if (!isUsable(neighbor)) this.changed.add(neighbor.address);
      neighbor.twoWay = true;
      neighbor.doubted = false;
      this.renew(neighbor, nowMs);
    }
  }

  /** It has answered, or its link is being watched. */
  renew(neighbor: Neighbor, nowMs: number): void {
    this.proofs.set(neighbor.address, neighbor, nowMs + TWO_WAY_MS);
  }

  doubt(nextHop: NextHop): void {
    for (const neighbor of this.at(nextHop)) {
      this.changed.add(neighbor.address);
      neighbor.doubted = true;
    }
  }

  expire(nowMs: number): void {
    const { blacklist, proofs } = this;
    blacklist.expire(nowMs);
    if (nowMs < proofs.deadlineMs) return;
    const proven = [...proofs.entries.values()];
    proofs.expire(nowMs);
    for (const neighbor of proven) {
      if (proofs.has(neighbor.address)) continue;
      this.changed.add(neighbor.address);
      neighbor.doubted = true;
    }
  }

  /** Several, if the node there has changed its main address. */
  at(nextHop: NextHop): Neighbor[] {
    return [...this.byAddress.values()].filter((known) => sameNextHop(known.nextHop, nextHop));
  }

  /** Whether the link is one-way, and so is blacklisted. One that has worked both ways may soon be back. */
  fail(neighbor: Neighbor, nowMs: number): boolean {
    this.byAddress.delete(neighbor.address);
    const isOneWay = !neighbor.twoWay && nowMs - neighbor.heardMs < JUST_HEARD_MS;
    if (isOneWay) this.blacklist.set(nextHopKey(neighbor.nextHop), neighbor, nowMs + BLACKLIST_MS);
    return isOneWay;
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
