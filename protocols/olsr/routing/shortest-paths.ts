import FlatQueue from 'flatqueue';
import { type Address, isUnicast } from '../../core/address.ts';
import { WILL_NEVER } from '../parameters.ts';
import type { Link } from '../repositories/link.ts';
import type { Repositories } from '../repositories/repositories.ts';

/** A node that can be reached, with all its shortest paths. */
export interface Vertex {
  readonly address: Address;
  readonly cost: number;
  readonly hops: number;
  /** The nodes before it on those paths, ourselves left out. */
  readonly parents: readonly Vertex[];
  /** The links on which those paths leave us, in the order of the neighbours' addresses. */
  readonly firstHops: readonly Link[];
}

/** By main address. Every vertex comes after its parents. */
export type ShortestPaths = ReadonlyMap<Address, Vertex>;

interface Tentative extends Vertex {
  readonly parents: Vertex[];
  firstHops: readonly Link[];
}

/**
 * RFC 3626 §10, as Dijkstra's search that keeps every tie.
 *
 * Each first hop is strictly nearer the destination than we are. So whichever of them each node
 * picks, and for whatever reason, no packet can loop.
 */
export function findShortestPaths(state: Repositories): ShortestPaths {
  const reached = new Map<Address, Tentative>();
  const queue = new FlatQueue<Tentative>();
  const reach = (vertex: Tentative): void => {
    reached.set(vertex.address, vertex);
    queue.push(vertex, vertex.cost);
  };
  for (const [address, [link]] of state.neighborhood.symmetric) {
    if (link) reach({ address, cost: link.cost, hops: 1, parents: [], firstHops: [link] });
  }

  const settled = new Map<Address, Vertex>();
  for (let next = queue.pop(); next; next = queue.pop()) {
    const from = next;
    if (reached.get(from.address) !== from) continue;
    settled.set(from.address, from);
    linksFrom(state, from.address)?.forEach((linkCost, listed) => {
      const address = state.mainAddressOf(listed);
      const cost = from.cost + linkCost;
      const known = reached.get(address);
      if (known?.cost === cost) {
        known.parents.push(from);
        known.firstHops = union(known.firstHops, from.firstHops);
      } else if (known ? cost < known.cost : isUnicast(address) && !state.isOwn(address)) {
        reach({ address, cost, hops: from.hops + 1, parents: [from], firstHops: from.firstHops });
      }
    });
  }
  return settled;
}

/** A neighbour's HELLO is newer than its TC, and says whether it will relay at all. */
function linksFrom(
  { neighborhood, topology }: Repositories,
  node: Address,
): ReadonlyMap<Address, number> | undefined {
  if (!neighborhood.symmetric.has(node)) return topology.links.row(node);
  if (neighborhood.willingnessOf(node) === WILL_NEVER) return undefined;
  return neighborhood.twoHop.row(node);
}

/** Returns one of its arguments where it can, since most vertices have the same first hops. */
function union(a: readonly Link[], b: readonly Link[]): readonly Link[] {
  if (a === b || b.every((link) => a.includes(link))) return a;
  if (a.every((link) => b.includes(link))) return b;
  return [...new Set([...a, ...b])].sort((x, y) => x.neighbor - y.neighbor);
}
