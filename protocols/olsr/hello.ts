import type { Address } from '../core/address.ts';
import type { MprSet } from './mpr.ts';
import type { Repositories } from './repositories/repositories.ts';
import {
  ADDRESS_BYTES,
  HELLO_HEADER_BYTES,
  LINK_GROUP_HEADER_BYTES,
  type LinkGroup,
  LinkType,
  NeighborType,
} from './wire/bodies.ts';

export interface Listing {
  readonly address: Address;
  readonly linkType: number;
  readonly neighborType: number;
}

/** RFC 3626 §6.2: the interface's own links, and the neighbours that other interfaces have. */
export function listNeighbors(state: Repositories, mprs: MprSet, interfaceName: string): Listing[] {
  const neighborTypeOf = (neighbor: Address): number => {
    if (mprs.has(neighbor)) return NeighborType.mpr;
    return state.neighborhood.symmetric.has(neighbor) ? NeighborType.symmetric : NeighborType.none;
  };

  const listings: Listing[] = [];
  const links = state.links.all();
  const elsewhere = new Set(links.map(({ neighbor }) => neighbor));
  const list = (neighbor: Address, address: Address, linkType: number): void => {
    listings.push({ address, linkType, neighborType: neighborTypeOf(neighbor) });
    elsewhere.delete(neighbor);
  };
  for (const { neighbor, nextHop, state: linkState } of links) {
    // §14.2: a pending link is not advertised.
    if (nextHop.interface === interfaceName && linkState !== 'pending') {
      list(neighbor, nextHop.address, LinkType[linkState]);
    }
  }
  for (const { neighbor, state: linkState } of links) {
    if (elsewhere.has(neighbor) && linkState !== 'pending') {
      list(neighbor, neighbor, LinkType.unspecified);
    }
  }
  return listings;
}

/** Groups the listings by link code, over as many HELLO bodies of `room` bytes as they need. */
export function groupListings(listings: readonly Listing[], room: number): LinkGroup[][] {
  const byCode = (a: Omit<Listing, 'address'>, b: Listing): number =>
    a.neighborType - b.neighborType || a.linkType - b.linkType;

  let groups: (LinkGroup & { addresses: Address[] })[] = [];
  const hellos = [groups];
  let free = room - HELLO_HEADER_BYTES;
  for (const listing of listings.toSorted(byCode)) {
    if (free < LINK_GROUP_HEADER_BYTES + ADDRESS_BYTES) {
      hellos.push((groups = []));
      free = room - HELLO_HEADER_BYTES;
    }
    let group = groups.at(-1);
    if (!group || byCode(group, listing) !== 0) {
      group = { linkType: listing.linkType, neighborType: listing.neighborType, addresses: [] };
      groups.push(group);
      free -= LINK_GROUP_HEADER_BYTES;
    }
    group.addresses.push(listing.address);
    free -= ADDRESS_BYTES;
  }
  return hellos;
}
