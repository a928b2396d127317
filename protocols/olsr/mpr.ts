import type { Address } from '../core/address.ts';
import { ascending, getOrCreate, least } from '../core/collections.ts';
import { HOP_COST, WILL_ALWAYS, WILL_NEVER } from './parameters.ts';
import { costOf } from './quality.ts';
import type { Link } from './repositories/link.ts';
import type { Repositories } from './repositories/repositories.ts';

/** In ETX, which is what HELLOs give and what counts for a broadcast. */
const MPR_MARGIN = HOP_COST;

export interface MprCandidate {
  readonly address: Address;
  readonly willingness: number;
  /** The strict two-hop neighbours that it reaches. */
  readonly reaches: ReadonlySet<Address>;
}

/** RFC 3626 §8.3.1, with the coverage parameter of §16. */
export function selectMprs(neighbors: readonly MprCandidate[], coverage: number): Set<Address> {
  const willing = neighbors.filter(({ willingness }) => willingness !== WILL_NEVER);
  const providers = new Map<Address, MprCandidate[]>();
  for (const neighbor of willing) {
    for (const node of neighbor.reaches) getOrCreate(providers, node, () => []).push(neighbor);
  }

  const mprs = new Set<MprCandidate>();
  const covered = new Map<Address, number>();
  const coverageOf = (node: Address): number => covered.get(node) ?? 0;
  const setMpr = (neighbor: MprCandidate, selected: boolean): void => {
    if (mprs.has(neighbor) === selected) return;
    if (selected) mprs.add(neighbor);
    else mprs.delete(neighbor);
    for (const node of neighbor.reaches) covered.set(node, coverageOf(node) + (selected ? 1 : -1));
  };

  // Step 1.
  for (const neighbor of willing) if (neighbor.willingness === WILL_ALWAYS) setMpr(neighbor, true);

  // Step 3: a neighbour that a two-hop node cannot do without is always an MPR.
  for (const few of providers.values()) {
    if (few.length <= coverage) for (const neighbor of few) setMpr(neighbor, true);
  }

  // Step 4: then the most willing, the one that covers most of the rest, the best connected.
  for (;;) {
    const useful = willing
      .filter((neighbor) => !mprs.has(neighbor))
      .map((neighbor) => ({
        neighbor,
        reachability: [...neighbor.reaches].filter((node) => coverageOf(node) < coverage).length,
      }))
      .filter(({ reachability }) => reachability > 0);
    const best = least(
      useful,
      (a, b) =>
        b.neighbor.willingness - a.neighbor.willingness ||
        b.reachability - a.reachability ||
        b.neighbor.reaches.size - a.neighbor.reaches.size ||
        a.neighbor.address - b.neighbor.address,
    );
    if (!best) break;
    setMpr(best.neighbor, true);
  }

  // Step 5: let go of those that later choices made redundant, the least willing first.
  for (const mpr of [...mprs].sort((a, b) => a.willingness - b.willingness)) {
    const redundant = [...mpr.reaches].every((node) => coverageOf(node) > coverage);
    if (redundant && mpr.willingness !== WILL_ALWAYS) setMpr(mpr, false);
  }
  return new Set([...mprs].map(({ address }) => address));
}

/** RFC 3626 §8.3: the union of each interface's MPRs, selected again when it is asked for. */
export class MprSet {
  private selected: readonly Address[] = [];
  private selectedFor = -1;

  constructor(
    private readonly state: Repositories,
    private readonly coverage: number,
  ) {}

  /** In order of address. */
  get members(): readonly Address[] {
    const { neighborVersion, interfaces } = this.state;
    if (this.selectedFor !== neighborVersion) {
      this.selectedFor = neighborVersion;
      this.selected = [...interfaces.keys()]
        .flatMap((name) => [...selectMprs(this.candidatesOn(name), this.coverage)])
        .sort(ascending);
    }
    return this.selected;
  }

  has(neighbor: Address): boolean {
    return this.members.includes(neighbor);
  }

  /** A neighbour covers a node only by a way that is nearly the best, so floods avoid poor links. */
  private candidatesOn(interfaceName: string): MprCandidate[] {
    const { state } = this;
    const { neighborhood } = state;
    const relays = [...neighborhood.symmetric].flatMap(([address, links]) => {
      const link = links.find(({ nextHop }) => nextHop.interface === interfaceName);
      if (!link || broadcastCost(link) === Infinity) return [];
      const ways = [...neighborhood.twoHop.row(address)].map(([listed, cost]) => ({
        node: state.mainAddressOf(listed),
        cost: broadcastCost(link) + cost,
      }));
      return { address, willingness: neighborhood.willingnessOf(address), ways };
    });

    const best = new Map<Address, number>();
    for (const { willingness, ways } of relays) {
      if (willingness === WILL_NEVER) continue;
      for (const { node, cost } of ways) best.set(node, Math.min(cost, best.get(node) ?? cost));
    }
    const isCovered = ({ node, cost }: { node: Address; cost: number }): boolean =>
      !state.isOwn(node) &&
      cost <= (best.get(node) ?? cost) + MPR_MARGIN &&
      cost < broadcastCost(neighborhood.symmetric.get(node)?.[0]);
    return relays.map(({ address, willingness, ways }) => ({
      address,
      willingness,
      reaches: new Set(ways.filter(isCovered).map(({ node }) => node)),
    }));
  }
}

function broadcastCost(link: Link | undefined): number {
  return !link || link.estimate.hasFailed ? Infinity : costOf(link.quality);
}
