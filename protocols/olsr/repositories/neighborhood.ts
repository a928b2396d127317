import type { Address } from '../../core/address.ts';
import { getOrCreate } from '../../core/collections.ts';
import { ExpiringMap, ExpiringTable } from '../../core/expiring-map.ts';
import type { Limits } from '../limits.ts';
import { HOP_COST, WILL_ALWAYS, WILL_DEFAULT } from '../parameters.ts';
import { costOf, PERFECT } from '../quality.ts';
import { type Hello, isValidGroup, NeighborType } from '../wire/bodies.ts';
import type { Message } from '../wire/packet.ts';
import type { Link } from './link.ts';
import type { LinkSet } from './link-set.ts';

interface AddressBook {
  isOwn(address: Address): boolean;
  mainAddressOf(address: Address): Address;
}

export interface NeighborChange {
  readonly neighbor: Address;
  readonly symmetric: boolean;
}

/** RFC 3626 §8: the neighbour, two-hop neighbour and MPR selector sets. */
export class Neighborhood {
  /** Each symmetric neighbour's symmetric links, the best first. */
  symmetric: ReadonlyMap<Address, readonly Link[]> = new Map();
  /**
   * Neighbour → two-hop neighbour → cost. Addresses are kept as the HELLO listed them, because
   * the MID that maps one to its main address may come later.
   */
  readonly twoHop: ExpiringTable<Address, Address, number>;
  readonly mprSelectors = new ExpiringMap<Address, true>();
  readonly willingness: ExpiringMap<Address, number>;
  /** What our last TC said that each neighbour costs. */
  advertised: ReadonlyMap<Address, number> = new Map();
  private readonly changes: NeighborChange[] = [];
  /** Follows the links' `cost`. */
  pricesVersion = 0;
  private linksVersion = 0;

  constructor(
    private readonly links: LinkSet,
    private readonly addresses: AddressBook,
    { edges, nodes }: Limits,
  ) {
    this.twoHop = new ExpiringTable({ limit: edges });
    this.willingness = new ExpiringMap({ limit: nodes });
  }

  willingnessOf(neighbor: Address): number {
    return this.willingness.get(neighbor) ?? WILL_DEFAULT;
  }

  /** RFC 3626 §8.1 and §8.5: to be called after anything that may change a link. */
  followLinks(): void {
    if (this.linksVersion === this.links.version) return;
    this.linksVersion = this.links.version;

    const before = this.symmetric;
    const after = new Map<Address, Link[]>();
    for (const link of this.links.all().sort(byPreference)) {
      if (link.state === 'symmetric') getOrCreate(after, link.neighbor, () => []).push(link);
    }
    this.symmetric = after;
    this.price();

    for (const neighbor of before.keys()) {
      if (after.has(neighbor)) continue;
      this.twoHop.deleteRow(neighbor);
      this.mprSelectors.delete(neighbor);
      this.changes.push({ neighbor, symmetric: false });
    }
    for (const neighbor of after.keys()) {
      if (!before.has(neighbor)) this.changes.push({ neighbor, symmetric: true });
    }
  }

  /** A TC has gone out with these costs. */
  advertise(costs: ReadonlyMap<Address, number>): void {
    this.advertised = costs;
    this.price();
  }

  /** The neighbours that came and went since the last call. */
  takeChanges(): NeighborChange[] {
    return this.changes.splice(0);
  }

  /** RFC 3626 §8.1.1, §8.2.1 and §8.4.1. Link sensing and `followLinks` come first. */
  receiveHello({ originator, validityMs }: Message, hello: Hello, nowMs: number): void {
    const expiresMs = nowMs + validityMs;
    this.willingness.set(originator, Math.min(hello.willingness, WILL_ALWAYS), expiresMs);
    if (!this.symmetric.has(originator)) return;

    for (const { neighborType, addresses, qualities } of hello.groups.filter(isValidGroup)) {
      addresses.forEach((address, index) => {
        const cost = costOf(qualities?.[index] ?? PERFECT);
        if (this.addresses.isOwn(address)) {
          if (neighborType === NeighborType.mpr) this.mprSelectors.set(originator, true, expiresMs);
          else this.mprSelectors.delete(originator);
        } else if (neighborType === NeighborType.none) {
          this.removeTwoHop(originator, this.addresses.mainAddressOf(address));
        } else {
          this.twoHop.set(originator, address, cost, expiresMs);
        }
      });
    }
  }

  /**
   * If we routed on another cost than we have advertised, a neighbour could send packets back to us.
   * One that we have not advertised does no such harm, since nobody else counts on it.
   */
  private price(): void {
    for (const [neighbor, links] of this.symmetric) {
      const best = Math.max(links[0]?.measuredCost ?? Infinity, HOP_COST);
      const offset = best < Infinity ? (this.advertised.get(neighbor) ?? best) - best : 0;
      for (const link of links) {
        const cost = link.measuredCost + offset;
        if (cost !== link.cost) this.pricesVersion++;
        link.cost = cost;
      }
    }
  }

  private removeTwoHop(neighbor: Address, mainAddress: Address): void {
    for (const listed of this.twoHop.row(neighbor).keys()) {
      if (this.addresses.mainAddressOf(listed) === mainAddress)
        this.twoHop.delete(neighbor, listed);
    }
  }
}

function byPreference(a: Link, b: Link): number {
  return a.measuredCost - b.measuredCost || a.nextHop.address - b.nextHop.address;
}
