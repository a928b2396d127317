import type { Address } from '../../core/address.ts';
import { getOrCreate } from '../../core/collections.ts';
import type { Random } from '../../core/random.ts';
import { type FirstHops, sameFirstHops } from '../spf/first-hops.ts';
import type { ShortestPaths, Vertex } from '../spf/shortest-paths.ts';
import { NextHopComparator } from './candidates.ts';
import { Choice, type Comparison } from './choice.ts';
import type { LoadSet } from './load-set.ts';
import type { Table } from './parameters.ts';

/** A flow is sensed at a relay from the node before it, from itself and from the node after. */
const TRANSMITTERS_IN_RANGE = 3;

/** The node that packets for an address are sent to. */
export type NodeLookup = (address: Address) => Vertex | undefined;

interface Choices extends Record<Table, Choice> {
  firstHops: FirstHops;
}

/** PD-OLSR: chooses among the first hops of each destination, for UDP and for TCP. */
export class Chooser {
  /** When the next route is due to move. */
  deadlineMs = Infinity;
  private readonly choices = new Map<Address, Choices>();

  constructor(
    readonly loads: LoadSet,
    private readonly random: Random,
  ) {}

  choicesFor(node: Vertex): Record<Table, Choice> | undefined {
    return this.choices.get(node.address);
  }

  choose(paths: ShortestPaths, nodeFor: NodeLookup, nowMs: number): void {
    const udpComparison = this.comparisons('udp', nodeFor);
    const tcpComparison = this.comparisons('tcp', nodeFor);
    this.deadlineMs = Infinity;
    paths.vertices.forEach((node) => {
      const { firstHops } = node;
      const choices = this.choices.get(node.address) ?? this.add(node);
      const { udp, tcp } = choices;
      if (firstHops.links.length === 1) {
        udp.settle(firstHops.links[0]);
        tcp.settle(firstHops.links[0]);
      } else {
        const renewed = !sameFirstHops(firstHops, choices.firstHops);
        udp.reconsider(udpComparison(node), renewed, nowMs);
        tcp.reconsider(tcpComparison(node), renewed, nowMs);
        if (udp.moveAtMs < this.deadlineMs) this.deadlineMs = udp.moveAtMs;
        if (tcp.moveAtMs < this.deadlineMs) this.deadlineMs = tcp.moveAtMs;
      }
      choices.firstHops = firstHops;
    });

    if (this.choices.size === paths.vertices.length) return;
    for (const address of this.choices.keys())
      if (!paths.has(address)) this.choices.delete(address);
  }

  /** The table's view of each destination, on the present figures. */
  comparisons(table: Table, nodeFor: NodeLookup): (node: Vertex) => Comparison {
    const { local, advertised, blindKbps, parameters } = this.loads;
    const carried = new Map<Vertex, Set<number>>();
    for (const address of local.carried[table].rowKeys()) {
      const node = nodeFor(address);
      if (!node) continue;
      const ids = getOrCreate(carried, node, () => new Set());
      for (const id of local.carried[table].row(address).keys()) ids.add(id);
    }

    const comparator = (
      without: Iterable<number>,
      counting: 'all' | 'itemised',
    ): NextHopComparator =>
      new NextHopComparator(table, parameters.rule, advertised.entries, [...without], counting);
    const comparison = (
      node: Vertex,
      all: NextHopComparator,
      itemised: NextHopComparator,
      inUse: boolean,
    ): Comparison => {
      const candidates = all.candidates(node);
      const floors = inUse ? itemised.candidates(node) : candidates;
      const relaysWeighed = parameters.rule === 'path-sum' ? node.hops - 1 : 1;
      const doubtKbps = blindKbps * TRANSMITTERS_IN_RANGE * relaysWeighed;
      return { table, candidates, floors, inUse, doubtKbps, unchallenged: [] };
    };
    const shared = comparator([], 'all');
    const sharedFloors = comparator([], 'itemised');
    const byFirstHops = new Map<FirstHops, Comparison>();
    return (node) => {
      const own = carried.get(node);
      if (own) return comparison(node, comparator(own, 'all'), comparator(own, 'itemised'), true);
      // Where only the next hop is weighed, destinations with the same first hops look alike.
      let alike = byFirstHops.get(node.firstHops);
      if (!alike) {
        alike = comparison(node, shared, sharedFloors, blindKbps > 0);
        if (parameters.rule === 'next-hop') byFirstHops.set(node.firstHops, alike);
      }
      return alike;
    };
  }

  private add({ address, firstHops }: Vertex): Choices {
    const choice = (): Choice => new Choice(this.loads.parameters, this.random);
    const choices = { firstHops, udp: choice(), tcp: choice() };
    this.choices.set(address, choices);
    return choices;
  }
}
