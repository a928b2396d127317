import type { Address } from '../../core/address.ts';
import { WILL_NEVER } from '../parameters.ts';
import type { Repositories } from '../repositories/repositories.ts';

/** The links on which a node relays. They are the same while the object and its version are. */
export interface Edges {
  /** Costs, by the address that the node lists. */
  readonly entries: ReadonlyMap<Address, number>;
  readonly version: number;
}

const NO_EDGES: Edges = { entries: new Map(), version: 0 };

/**
 * The whole mesh must see a node's links alike, so its TC counts even where we hear its HELLOs,
 * which give only the links of one interface. But a neighbour whose TCs are partial or slow says
 * better in its HELLO which links it has, and whether it will relay at all.
 */
export function edgesFrom(state: Repositories, node: Address): Edges {
  const { parameters, neighborhood, topology } = state;
  const advertised = topology.links.versionedRow(node) ?? NO_EDGES;
  const link = neighborhood.symmetric.get(node)?.[0];
  if (!link) return advertised;
  const willingness = neighborhood.willingness.get(node);
  const isComplete =
    link.isAdaptive && parameters.tcRedundancy === 'all' && topology.ansns.has(node);
  if (willingness === undefined || isComplete) return advertised;
  if (willingness === WILL_NEVER) return NO_EDGES;

  const entries = new Map<Address, number>();
  neighborhood.twoHop.row(node).forEach((heardCost, address) => {
    const cost = advertised.entries.get(state.mainAddressOf(address)) ?? heardCost;
    if (cost < Infinity) entries.set(address, cost);
  });
  return { entries, version: 0 };
}
