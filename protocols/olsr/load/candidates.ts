/** PD-OLSR's route calculation table: every next hop on a shortest path, with its load. */
import type { Address } from '../../core/address.ts';
import type { LoadFigures } from '../../core/reports.ts';
import type { Link } from '../repositories/link.ts';
import type { Vertex } from '../spf/shortest-paths.ts';
import type { Load } from '../wire/load.ts';
import { addFigures, NO_LOAD } from './figures.ts';
import type { LoadRule, Table } from './parameters.ts';

/** The load of one node or of several. The table's own figure is net of `ownShare`. */
export interface Weight extends LoadFigures {
  /** What the route's own conversations add: kbit/s for the UDP table, sessions for the TCP one. */
  readonly ownShare: number;
}

export interface Candidate extends Weight {
  readonly link: Link;
  /** How much more its path costs than the best. */
  readonly excess: number;
  /** The next hop advertises no load. */
  readonly assumed: boolean;
}

const WEIGHTLESS: Weight = { udpKbps: 0, tcpSessions: 0, ownShare: 0 };

/** UDP takes the least UDP traffic. TCP takes the fewest sessions, and then the same. */
export function compareWeights(table: Table, a: Weight, b: Weight): number {
  return (table === 'tcp' && a.tcpSessions - b.tcpSessions) || a.udpKbps - b.udpKbps;
}

/** Weighs next hops for one table, on figures that must not change while it is in use. */
export class NextHopComparator {
  private readonly pathSums = new Map<Vertex, readonly Candidate[]>();
  private heaviest: Weight | undefined;

  constructor(
    private readonly table: Table,
    private readonly rule: LoadRule,
    private readonly loads: ReadonlyMap<Address, Load>,
    /** The conversations to leave out, because they would follow the route wherever it went. */
    private readonly ownConversations: readonly number[],
    /** `itemised` leaves out whatever load is not put down to a conversation. */
    private readonly counting: 'all' | 'itemised',
  ) {}

  /** In the order of the destination's first hops. */
  candidates(destination: Vertex): readonly Candidate[] {
    if (this.rule === 'path-sum') return this.pathSums.get(destination) ?? this.sum(destination);

    const { links, excess } = destination.firstHops;
    return links.map((link, index) =>
      addRelay(this.start(link), this.weigh(link.neighbor), excess[index] ?? 0),
    );
  }

  /**
   * For each first hop, the lightest sum over the relays of a shortest path. The sums of a vertex
   * follow from its parents', so no path is ever listed. The stack stands in for recursion, which
   * a long enough chain of nodes would overflow.
   */
  private sum(destination: Vertex): readonly Candidate[] {
    const stack: Vertex[] = [];
    for (let vertex = destination; ;) {
      const unsummed = this.unsummedParent(vertex);
      if (unsummed) {
        stack.push(vertex);
        vertex = unsummed;
        continue;
      }
      const sums = this.extendParents(vertex);
      this.pathSums.set(vertex, sums);
      const child = stack.pop();
      if (!child) return sums;
      vertex = child;
    }
  }

  private unsummedParent({ parents }: Vertex): Vertex | undefined {
    let parent = parents;
    while (parent && this.pathSums.has(parent.vertex)) parent = parent.next;
    return parent?.vertex;
  }

  /** Of equal sums, the direct link's counts, and then that by the parent that was found first. */
  private extendParents({ address, firstHops: { links, excess }, parents }: Vertex): Candidate[] {
    const lightest = new Array<Candidate>(links.length);
    const offer = (index: number, sum: Candidate): void => {
      const rival = lightest[index];
      if (!rival || compareWeights(this.table, sum, rival) <= 0) lightest[index] = sum;
    };
    for (let parent = parents; parent; parent = parent.next) {
      const relay = this.weigh(parent.vertex.address);
      this.pathSums.get(parent.vertex)?.forEach((toParent) => {
        const index = links.indexOf(toParent.link);
        if (index >= 0) offer(index, addRelay(toParent, relay, excess[index] ?? 0));
      });
    }
    links.forEach((link, index) => {
      if (link.neighbor === address) offer(index, this.start(link, excess[index]));
    });
    return lightest;
  }

  private start(link: Link, excess = 0): Candidate {
    const assumed = !this.loads.has(link.neighbor);
    return { link, excess, assumed, udpKbps: 0, tcpSessions: 0, ownShare: 0 };
  }

  private weigh(node: Address): Weight {
    const load = this.loads.get(node);
    return load ? this.discount(load) : this.assume();
  }

  private discount(load: Load): Weight {
    const { conversations } = load;
    const sensed = this.counting === 'all' ? load.sensed : sumSensed(conversations);
    const { udpKbps, tcpSessions } = sensed;
    if (this.ownConversations.length === 0) return { udpKbps, tcpSessions, ownShare: 0 };

    const figure = this.table === 'udp' ? 'udpKbps' : 'tcpSessions';
    let ownShare = 0;
    for (const id of this.ownConversations) ownShare += conversations.get(id)?.sensed[figure] ?? 0;
    ownShare = Math.min(ownShare, sensed[figure]);
    return { udpKbps, tcpSessions, ownShare, [figure]: sensed[figure] - ownShare };
  }

  /** Saying nothing must not attract traffic, so a silent node counts as the busiest. */
  private assume(): Weight {
    return (this.heaviest ??= [...this.loads.values()]
      .map((load) => this.discount(load))
      .reduce(
        (most, { udpKbps, tcpSessions }) => ({
          udpKbps: Math.max(most.udpKbps, udpKbps),
          tcpSessions: Math.max(most.tcpSessions, tcpSessions),
          ownShare: 0,
        }),
        WEIGHTLESS,
      ));
  }
}

function sumSensed(conversations: Load['conversations']): LoadFigures {
  return [...conversations.values()].reduce((sum, { sensed }) => addFigures(sum, sensed), NO_LOAD);
}

function addRelay(path: Candidate, relay: Weight, excess: number): Candidate {
  return {
    link: path.link,
    excess,
    assumed: path.assumed,
    udpKbps: path.udpKbps + relay.udpKbps,
    tcpSessions: path.tcpSessions + relay.tcpSessions,
    ownShare: path.ownShare + relay.ownShare,
  };
}
