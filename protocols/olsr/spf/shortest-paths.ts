import FlatQueue from 'flatqueue';
import { type Address, isUnicast } from '../../core/address.ts';
import { getOrCreate } from '../../core/collections.ts';
import { NEAR_MARGIN, SUSPECT_PENALTY } from '../parameters.ts';
import type { Repositories } from '../repositories/repositories.ts';
import { type Edges, edgesFrom } from './edges.ts';
import { type FirstHops, mergeFirstHops, NO_FIRST_HOPS } from './first-hops.ts';

/**
 * A node that can be reached, with all its shortest and nearly shortest paths. It is the same
 * object for as long as the node stays in reach, and each search brings it up to date.
 */
export interface Vertex {
  readonly address: Address;
  readonly cost: number;
  readonly hops: number;
  /** The nodes before it on those paths, ourselves left out. */
  readonly parents: Parents | undefined;
  readonly firstHops: FirstHops;
}

/** A linked list, the last found first. An array would take room for 17 at its second entry. */
export interface Parents {
  readonly vertex: Vertex;
  readonly next: Parents | undefined;
}

class Label implements Vertex {
  /** Always a whole number: once it held any other, V8 would allocate at every use of a cost. */
  cost = 0;
  hops = 0;
  parents: Parents | undefined = undefined;
  firstHops = NO_FIRST_HOPS;
  /** The number of the last search that reached it. The fields above are from that one. */
  reachedIn = 0;
  settledIn = 0;
  /** Its edges, with the addresses looked up: `costs[i]` is the cost to `targets[i]`. */
  targets: readonly Label[] = [];
  costs: readonly number[] = [];
  edges: Edges | undefined = undefined;
  edgesVersion = 0;

  constructor(readonly address: Address) {}
}

/**
 * RFC 3626 §10, as Dijkstra's search that keeps every path within NEAR_MARGIN of the best.
 *
 * The margin is less than any link costs, so each first hop is strictly nearer the destination than
 * we are. Whichever of them each node picks, and for whatever reason, no packet can loop.
 *
 * Every search finds all paths anew. But it keeps the graph, and writes over the results of the
 * search before: building them again, and collecting the old, would take longer than searching.
 */
export class ShortestPaths {
  private readonly labels = new Map<Address, Label>();
  private readonly queue = new FlatQueue<Label>();
  private settled: Label[] = [];
  private searches = 0;
  private aliasesVersion = 0;

  /** Every vertex comes after its parents. */
  get vertices(): readonly Vertex[] {
    return this.settled;
  }

  /** By main address. */
  get(address: Address): Vertex | undefined {
    const label = this.labels.get(address);
    return label?.settledIn === this.searches ? label : undefined;
  }

  has(address: Address): boolean {
    return this.get(address) !== undefined;
  }

  search(state: Repositories): void {
    const { labels, queue } = this;
    const search = ++this.searches;
    if (this.aliasesVersion !== state.aliases.version) {
      this.aliasesVersion = state.aliases.version;
      labels.forEach((label) => (label.edges = undefined));
    }
    for (const [address, [link]] of state.neighborhood.symmetric) {
      if (!link || link.cost === Infinity) continue;
      const firstHops = { links: [link], excess: [0] };
      this.reach(this.labelOf(address), Math.round(link.cost), undefined, firstHops);
    }

    const suspects = state.suspects.entries;
    const settled: Label[] = (this.settled = []);
    let barred = 0;
    for (let from = queue.pop(); from; from = queue.pop()) {
      if (from.settledIn === search) continue;
      from.settledIn = search;
      settled.push(from);
      this.followEdges(state, from);
      const { targets, costs } = from;
      const onwardCost = from.cost + (suspects.has(from.address) ? SUSPECT_PENALTY : 0);
      for (let index = 0, count = targets.length; index < count; index++) {
        const to = targets[index];
        if (!to || to.settledIn === search) continue;
        const cost = onwardCost + (costs[index] ?? Infinity);
        if (to.reachedIn === search) {
          if (cost - to.cost <= NEAR_MARGIN) this.offer(to, cost, from);
        } else if (isUnicast(to.address) && !state.isOwn(to.address)) {
          this.reach(to, cost, { vertex: from, next: undefined }, from.firstHops);
        } else {
          // Edges lead here, so the label must stay. At no cost, it is offered no path.
          to.reachedIn = search;
          to.cost = 0;
          to.edges = undefined;
          barred++;
        }
      }
    }

    if (labels.size === settled.length + barred) return;
    labels.forEach(({ reachedIn }, address) => {
      if (reachedIn !== search) labels.delete(address);
    });
    // The queue's spare room would keep the lost vertices from being collected.
    queue.shrink();
  }

  /** Another path to a vertex, which is better than its best so far or nearly as good. */
  private offer(label: Label, cost: number, from: Vertex): void {
    const gain = label.cost - cost;
    if (gain <= 0) {
      label.parents = { vertex: from, next: label.parents };
      label.firstHops = mergeFirstHops(label.firstHops, from.firstHops, cost - label.cost);
    } else if (gain <= NEAR_MARGIN) {
      const firstHops = mergeFirstHops(from.firstHops, label.firstHops, gain);
      this.reach(label, cost, { vertex: from, next: label.parents }, firstHops);
    } else {
      this.reach(label, cost, { vertex: from, next: undefined }, from.firstHops);
    }
  }

  /** The best path so far, which comes by the first of the parents. */
  private reach(
    label: Label,
    cost: number,
    parents: Parents | undefined,
    firstHops: FirstHops,
  ): void {
    label.reachedIn = this.searches;
    label.cost = cost;
    label.hops = (parents?.vertex.hops ?? 0) + 1;
    label.parents = parents;
    label.firstHops = firstHops;
    this.queue.push(label, cost);
  }

  private followEdges(state: Repositories, label: Label): void {
    const edges = edgesFrom(state, label.address);
    if (edges === label.edges && edges.version === label.edgesVersion) return;
    label.edges = edges;
    label.edgesVersion = edges.version;
    label.targets = [...edges.entries.keys()].map((to) => this.labelOf(state.mainAddressOf(to)));
    label.costs = [...edges.entries.values()];
  }

  private labelOf(address: Address): Label {
    return getOrCreate(this.labels, address, () => new Label(address));
  }
}
