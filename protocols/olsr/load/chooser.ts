import type { Address } from '../../core/address.ts';
import { getOrCreate } from '../../core/collections.ts';
import type { Random } from '../../core/random.ts';
import type { Exits, ShortestPaths, Vertex } from '../routing/shortest-paths.ts';
import { Scales } from './candidates.ts';
import { Choice, type Contest } from './choice.ts';
import type { LoadSet } from './load-set.ts';
import type { Table } from './parameters.ts';

/** A flow is sensed at a relay from the node before it, from itself and from the node after. */
const TRANSMITTERS_IN_RANGE = 3;

/** The node that packets for an address are sent to. */
export type NodeLookup = (address: Address) => Vertex | undefined;

interface Choices extends Record<Table, Choice> {
  exits: Exits;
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
    for (const address of this.choices.keys())
      if (!paths.has(address)) this.choices.delete(address);

    const { parameters } = this.loads;
    const udpContest = this.contests('udp', nodeFor);
    const tcpContest = this.contests('tcp', nodeFor);
    this.deadlineMs = Infinity;
    paths.forEach((node) => {
      const { exits } = node;
      const choices = getOrCreate(this.choices, node.address, () => ({
        exits,
        udp: new Choice(parameters, this.random),
        tcp: new Choice(parameters, this.random),
      }));
      const renewed = !sameExits(exits, choices.exits);
      choices.exits = exits;
      choices.udp.reconsider(udpContest(node), renewed, nowMs);
      choices.tcp.reconsider(tcpContest(node), renewed, nowMs);
      this.deadlineMs = Math.min(this.deadlineMs, choices.udp.moveAtMs, choices.tcp.moveAtMs);
    });
  }

  /** The table's view of each destination, on the present figures. */
  contests(table: Table, nodeFor: NodeLookup): (node: Vertex) => Contest {
    const { local, advertised, blindKbps, parameters } = this.loads;
    const carried = new Map<Vertex, Set<number>>();
    for (const address of local.carried[table].rowKeys()) {
      const node = nodeFor(address);
      if (!node) continue;
      const ids = getOrCreate(carried, node, () => new Set());
      for (const id of local.carried[table].row(address).keys()) ids.add(id);
    }

    const scales = (without: Iterable<number>, counting: 'all' | 'itemised'): Scales =>
      new Scales(table, parameters.rule, advertised.entries, [...without], counting);
    const shared = scales([], 'all');
    const sharedFloors = scales([], 'itemised');
    return (node) => {
      const own = carried.get(node);
      const inUse = own !== undefined || blindKbps > 0;
      const candidates = (own ? scales(own, 'all') : shared).candidates(node);
      const floors = inUse
        ? (own ? scales(own, 'itemised') : sharedFloors).candidates(node)
        : candidates;
      const relaysWeighed = parameters.rule === 'path-sum' ? node.hops - 1 : 1;
      const doubtKbps = blindKbps * TRANSMITTERS_IN_RANGE * relaysWeighed;
      return { table, candidates, floors, inUse, doubtKbps };
    };
  }
}

function sameExits(a: Exits, b: Exits): boolean {
  return (
    a.links.length === b.links.length &&
    a.links.every((link, index) => link === b.links[index] && a.excess[index] === b.excess[index])
  );
}
