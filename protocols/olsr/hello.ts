import type { Address } from '../core/address.ts';
import type { MprSet } from './mpr.ts';
import type { Metric } from './parameters.ts';
import type { Quality } from './quality.ts';
import type { Link } from './repositories/link.ts';
import type { Repositories } from './repositories/repositories.ts';
import {
  DIALECTS,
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
  readonly quality: Quality;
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
  const list = ({ neighbor, quality }: Link, address: Address, linkType: number): void => {
    listings.push({ address, linkType, neighborType: neighborTypeOf(neighbor), quality });
    elsewhere.delete(neighbor);
  };
  // §14.2: a pending link is not advertised.
  for (const link of links) {
    if (link.nextHop.interface === interfaceName && link.state !== 'pending') {
      list(link, link.nextHop.address, LinkType[link.state]);
    }
  }
  for (const link of links) {
    const best = state.neighborhood.symmetric.get(link.neighbor)?.[0] ?? link;
    if (elsewhere.has(link.neighbor) && link.state !== 'pending') {
      list(best, link.neighbor, LinkType.unspecified);
    }
  }
  return listings;
}

/** Groups the listings by link code, over as many HELLO bodies of `room` bytes as they need. */
export function groupListings(
  listings: readonly Listing[],
  room: number,
  metric: Metric,
): LinkGroup[][] {
  const { entryBytes } = DIALECTS[metric];
  const byCode = (a: Omit<LinkGroup, 'addresses'>, b: Listing): number =>
    a.neighborType - b.neighborType || a.linkType - b.linkType;

  let groups: (LinkGroup & { addresses: Address[]; qualities?: Quality[] })[] = [];
  const hellos = [groups];
  let free = room - HELLO_HEADER_BYTES;
  for (const listing of listings.toSorted(byCode)) {
    if (free < LINK_GROUP_HEADER_BYTES + entryBytes) {
      hellos.push((groups = []));
      free = room - HELLO_HEADER_BYTES;
    }
    let group = groups.at(-1);
    if (!group || byCode(group, listing) !== 0) {
      group = { linkType: listing.linkType, neighborType: listing.neighborType, addresses: [] };
      if (metric === 'etx') group.qualities = [];
      groups.push(group);
      free -= LINK_GROUP_HEADER_BYTES;
    }
    group.addresses.push(listing.address);
    group.qualities?.push(listing.quality);
    free -= entryBytes;
  }
  return hellos;
}
