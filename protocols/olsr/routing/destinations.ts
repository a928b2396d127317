import { type Address, covers, hostPrefix, type Prefix, prefixKey } from '../../core/address.ts';
import { GATEWAY_MARGIN } from '../parameters.ts';
import type { Link } from '../repositories/link.ts';
import type { Repositories } from '../repositories/repositories.ts';
import type { ShortestPaths, Vertex } from './shortest-paths.ts';

/** A prefix, and the node that packets for it are sent to. */
export interface Destination {
  readonly prefix: Prefix;
  readonly node: Vertex;
  /** Set if the address is the far end of one of our links, and no path is cheaper. */
  readonly directLink?: Link;
  readonly isAnnounced?: boolean;
}

/** By prefix key. */
export type Destinations = ReadonlyMap<number, Destination>;

/** RFC 3626 §10 and §12.6: main addresses, other interfaces, and announced networks. */
export function listDestinations(
  state: Repositories,
  paths: ShortestPaths,
  /** The gateway that a prefix key has had so far. */
  gatewayOf: (key: number) => Address | undefined,
): Destinations {
  const destinations = new Map<number, Destination>();
  const add = (destination: Destination): void => {
    const { prefix } = destination;
    if (isAccepted(prefix, state.parameters.accept))
      destinations.set(prefixKey(prefix), destination);
  };

  // Networks come first, so that a node's own address replaces a /32 that another announces.
  const own = [...state.interfaces.values()].map(({ address }) => hostPrefix(address));
  const ownKeys = new Set([...own, ...state.announced].map(prefixKey));
  for (const gateway of state.networks.rowKeys()) {
    const node = paths.get(gateway);
    if (!node) continue;
    for (const [key, prefix] of state.networks.row(gateway)) {
      const rival = destinations.get(key)?.node;
      const rank = ({ address, cost }: Vertex): number =>
        address === gatewayOf(key) ? cost - GATEWAY_MARGIN : cost;
      const isBest = !rival || (rank(node) - rank(rival) || node.address - rival.address) < 0;
      if (isBest && !ownKeys.has(key)) add({ prefix, node, isAnnounced: true });
    }
  }

  for (const [alias, mainAddress] of state.aliases.entries) {
    const node = paths.get(mainAddress);
    if (node && !state.isOwn(alias)) add({ prefix: hostPrefix(alias), node });
  }
  for (const node of paths.values()) add({ prefix: hostPrefix(node.address), node });
  for (const [neighbor, links] of state.neighborhood.symmetric) {
    const node = paths.get(neighbor);
    for (const directLink of links) {
      if (node?.cost !== directLink.cost) continue;
      add({ prefix: hostPrefix(directLink.nextHop.address), node, directLink });
    }
  }
  return destinations;
}

/** 0.0.0.0/0 in the list stands for the default route alone, or it would allow everything. */
function isAccepted(prefix: Prefix, accept: readonly Prefix[] | undefined): boolean {
  const allows = (allowed: Prefix): boolean =>
    allowed.length === 0 ? prefix.length === 0 : covers(allowed, prefix);
  return accept?.some(allows) ?? true;
}
