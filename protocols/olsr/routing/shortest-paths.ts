import FlatQueue from 'flatqueue';
import { type Address, isUnicast } from '../../core/address.ts';
import { NEAR_MARGIN, SUSPECT_PENALTY, WILL_NEVER } from '../parameters.ts';
import type { Link } from '../repositories/link.ts';
import type { Repositories } from '../repositories/repositories.ts';

/** The links on which some paths leave us. Most vertices share one of a few of these. */
export interface Exits {
  /** In the order of the neighbours' addresses. */
  readonly links: readonly Link[];
  /** For each link, how much more its best path costs than the best of all. */
  readonly excess: readonly number[];
}

/** A node that can be reached, with all its shortest and nearly shortest paths. */
export interface Vertex {
  readonly address: Address;
  readonly cost: number;
  readonly hops: number;
  /** The nodes before it on those paths, ourselves left out. */
  readonly parents: readonly Vertex[];
  readonly exits: Exits;
}

/** By main address. Every vertex comes after its parents. */
export type ShortestPaths = ReadonlyMap<Address, Vertex>;

interface Tentative extends Vertex {
  readonly parents: Vertex[];
  exits: Exits;
}

/**
 * RFC 3626 §10, as Dijkstra's search that keeps every path within NEAR_MARGIN of the best.
 *
 * The margin is less than any link costs, so each first hop is strictly nearer the destination than
 * we are. Whichever of them each node picks, and for whatever reason, no packet can loop.
 */
export function findShortestPaths(state: Repositories): ShortestPaths {
  const reached = new Map<Address, Tentative>();
  const queue = new FlatQueue<Tentative>();
  const reach = (vertex: Tentative): void => {
    reached.set(vertex.address, vertex);
    queue.push(vertex, vertex.cost);
  };
  for (const [address, [link]] of state.neighborhood.symmetric) {
    if (!link || link.cost === Infinity) continue;
    reach({
      address,
      cost: link.cost,
      hops: 1,
      parents: [],
      exits: { links: [link], excess: [0] },
    });
  }

  const settled = new Map<Address, Vertex>();
  for (let next = queue.pop(); next; next = queue.pop()) {
    const from = next;
    if (reached.get(from.address) !== from) continue;
    settled.set(from.address, from);
    const onwardCost = from.cost + (state.suspects.has(from.address) ? SUSPECT_PENALTY : 0);
    linksFrom(state, from.address)?.forEach((linkCost, listed) => {
      const address = state.mainAddressOf(listed);
      const cost = onwardCost + linkCost;
      const known = reached.get(address);
      if (known && cost >= known.cost) {
        if (cost - known.cost > NEAR_MARGIN) return;
        known.parents.push(from);
        known.exits = merge(known.exits, from.exits, cost - known.cost);
      } else if (known && known.cost - cost <= NEAR_MARGIN) {
        const exits = merge(from.exits, known.exits, known.cost - cost);
        reach({ address, cost, hops: from.hops + 1, parents: [...known.parents, from], exits });
      } else if (isUnicast(address) && !state.isOwn(address)) {
        reach({ address, cost, hops: from.hops + 1, parents: [from], exits: from.exits });
      }
    });
  }
  return settled;
}

/** The first of the links with the cheapest path. */
export function cheapestExit({ links, excess }: Exits): Link | undefined {
  return links[excess.indexOf(0)];
}

/**
 * The whole mesh must see a node's links alike, so its TC counts even where we hear its HELLOs,
 * which give only the links of one interface. But a neighbour whose TCs are partial or slow says
 * better in its HELLO which links it has, and whether it will relay at all.
 */
function linksFrom(state: Repositories, node: Address): ReadonlyMap<Address, number> | undefined {
  const { parameters, neighborhood, topology } = state;
  const advertised = topology.links.row(node);
  const [link] = neighborhood.symmetric.get(node) ?? [];
  const willingness = link && neighborhood.willingness.get(node);
  const isComplete =
    link?.isAdaptive && parameters.tcRedundancy === 'all' && topology.ansns.has(node);
  if (willingness === undefined || isComplete) return advertised;
  if (willingness === WILL_NEVER) return undefined;

  const listed = [...neighborhood.twoHop.row(node)].map(
    ([address, cost]) => [address, advertised.get(state.mainAddressOf(address)) ?? cost] as const,
  );
  return new Map(listed.filter(([, cost]) => cost < Infinity));
}

/** `more` are the exits of paths that cost `extra` more. An argument is returned where it can be. */
function merge(best: Exits, more: Exits, extra: number): Exits {
  if (best === more || !adds(best, more, extra)) return best;
  if (extra === 0 && !adds(more, best, 0)) return more;
  const links = [...new Set([...best.links, ...more.links])]
    .filter((link) => Math.min(excessOf(best, link), excessOf(more, link) + extra) <= NEAR_MARGIN)
    .sort((a, b) => a.neighbor - b.neighbor);
  const excess = links.map((link) => Math.min(excessOf(best, link), excessOf(more, link) + extra));
  return { links, excess };
}

function adds(best: Exits, { links, excess }: Exits, extra: number): boolean {
  return links.some((link, index) => {
    const offered = (excess[index] ?? Infinity) + extra;
    return offered <= NEAR_MARGIN && offered < excessOf(best, link);
  });
}

function excessOf({ links, excess }: Exits, link: Link): number {
  const index = links.indexOf(link);
  return index < 0 ? Infinity : (excess[index] ?? Infinity);
}
