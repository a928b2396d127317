import {
  type Address,
  hostPrefix,
  isAccepted,
  type Prefix,
  prefixKey,
} from '../../core/address.ts';
import { GATEWAY_MARGIN } from '../parameters.ts';
import type { Link } from '../repositories/link.ts';
import type { Repositories } from '../repositories/repositories.ts';
import type { ShortestPaths, Vertex } from '../spf/shortest-paths.ts';

/** A prefix, and the node that packets for it are sent to. */
export interface Destination {
  readonly prefix: Prefix;
  readonly node: Vertex;
  /** Set if the address is the far end of one of our links, and no path is cheaper. */
  readonly directLink?: Link;
  readonly isAnnounced?: boolean;
  /** The node is kept as the gateway, although another is nearer. */
  readonly isFarther?: boolean;
}

/** The gateway that a prefix key has had so far. */
type GatewayLookup = (key: number) => Address | undefined;

/**
 * RFC 3626 §10 and §12.6: main addresses, other interfaces, and announced networks. A prefix may
 * come more than once, and then the first counts: a node's own address beats a /32 that another
 * announces.
 */
export function forEachDestination(
  state: Repositories,
  paths: ShortestPaths,
  gatewayOf: GatewayLookup,
  visit: (destination: Destination) => void,
): void {
  const { accept } = state.parameters;
  const add = !accept
    ? visit
    : (destination: Destination): void => {
        if (isAccepted(destination.prefix, accept)) visit(destination);
      };
  // Before any visit, which may change what `gatewayOf` says.
  const networks = chooseGateways(state, paths, gatewayOf);

  findDirectLinks(state, paths).forEach(add);
  paths.vertices.forEach((node) => add({ prefix: hostPrefix(node.address), node }));
  state.aliases.entries.forEach((mainAddress, alias) => {
    const node = paths.get(mainAddress);
    if (node && !state.isOwn(alias)) add({ prefix: hostPrefix(alias), node });
  });
  networks.forEach(add);
}

function findDirectLinks(state: Repositories, paths: ShortestPaths): Map<Address, Destination> {
  const ends = new Map<Address, Destination>();
  for (const [neighbor, links] of state.neighborhood.symmetric) {
    const node = paths.get(neighbor);
    for (const directLink of links) {
      const { address } = directLink.nextHop;
      if (node?.cost === Math.round(directLink.cost))
        ends.set(address, { prefix: hostPrefix(address), node, directLink });
    }
  }
  return ends;
}

/** By prefix key. */
function chooseGateways(
  state: Repositories,
  paths: ShortestPaths,
  gatewayOf: GatewayLookup,
): Map<number, Destination> {
  const networks = new Map<number, Destination>();
  const leastCosts = new Map<number, number>();
  const { gateway: named = 0 } = state.parameters;
  const pinned = state.aliases.get(named) ?? named;
  const own = [...state.interfaces.values()].map(({ address }) => hostPrefix(address));
  const ownKeys = new Set([...own, ...state.announced].map(prefixKey));
  for (const gateway of state.networks.rowKeys()) {
    const node = paths.get(gateway);
    if (!node) continue;
    for (const [key, prefix] of state.networks.row(gateway)) {
      if (ownKeys.has(key)) continue;
      const rival = networks.get(key)?.node ?? node;
      const rank = ({ address, cost }: Vertex): number => {
        if (address === pinned) return -1;
        return address === gatewayOf(key) ? cost - GATEWAY_MARGIN : cost;
      };
      const best = (rank(node) - rank(rival) || node.address - rival.address) < 0 ? node : rival;
      const leastCost = Math.min(node.cost, leastCosts.get(key) ?? Infinity);
      leastCosts.set(key, leastCost);
      networks.set(key, {
        prefix,
        node: best,
        isAnnounced: true,
        isFarther: best.cost > leastCost,
      });
    }
  }
  return networks;
}
