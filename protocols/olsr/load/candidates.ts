/** PD-OLSR's route calculation table: every next hop on a shortest path, with its load. */
import type { Address } from '../../core/address.ts';
import { getOrCreate } from '../../core/collections.ts';
import type { LoadFigures } from '../../core/reports.ts';
import type { Link } from '../repositories/link.ts';
import type { Vertex } from '../routing/shortest-paths.ts';
import type { Load } from '../wire/load.ts';
import type { LoadRule, Table } from './parameters.ts';

/** The load of one node or of several. The table's own figure is net of `ownShare`. */
export interface Weight extends LoadFigures {
  /** What the route's own conversations add: kbit/s for the UDP table, sessions for the TCP one. */
  readonly ownShare: number;
}

export interface Candidate extends Weight {
  readonly link: Link;
  /** The next hop advertises no load. */
  readonly assumed: boolean;
}

const WEIGHTLESS: Weight = { udpKbps: 0, tcpSessions: 0, ownShare: 0 };

/** UDP takes the least UDP traffic. TCP takes the fewest sessions, and then the same. */
export function compareWeights(table: Table, a: Weight, b: Weight): number {
  return (table === 'tcp' && a.tcpSessions - b.tcpSessions) || a.udpKbps - b.udpKbps;
}

/** Weighs next hops for one table, on figures that must not change while it is in use. */
export class Scales {
  private readonly nodeWeights = new Map<Address, Weight>();
  private readonly pathWeights = new Map<Vertex, readonly Candidate[]>();
  private heaviest: Weight | undefined;

  constructor(
    private readonly table: Table,
    private readonly rule: LoadRule,
    private readonly loads: ReadonlyMap<Address, Load>,
    /** The conversations to leave out, because they would follow the route wherever it went. */
    private readonly ownConversations: readonly number[],
  ) {}

  candidates(destination: Vertex): readonly Candidate[] {
    if (this.rule === 'path-sum') return this.pathWeights.get(destination) ?? this.sum(destination);
    return destination.firstHops.map((link) => this.candidate(link, this.weigh(link.neighbor)));
  }

  /**
   * For each first hop, the lightest sum over the relays of a shortest path. The sums of a vertex
   * follow from its parents', so no path is ever listed. The stack stands in for recursion, which
   * a long enough chain of nodes would overflow.
   */
  private sum(destination: Vertex): readonly Candidate[] {
    const stack = [destination];
    for (let vertex = stack.at(-1); vertex; vertex = stack.at(-1)) {
      const unsummed = vertex.parents.find((parent) => !this.pathWeights.has(parent));
      if (unsummed) {
        stack.push(unsummed);
      } else {
        this.pathWeights.set(vertex, this.extendParents(vertex));
        stack.pop();
      }
    }
    return this.pathWeights.get(destination) ?? [];
  }

  private extendParents(vertex: Vertex): Candidate[] {
    return vertex.firstHops.map((link) => {
      let lightest = link.neighbor === vertex.address ? WEIGHTLESS : undefined;
      for (const parent of vertex.parents) {
        const toParent = this.pathWeights.get(parent)?.[parent.firstHops.indexOf(link)];
        if (!toParent) continue;
        const sum = addWeights(toParent, this.weigh(parent.address));
        if (!lightest || compareWeights(this.table, sum, lightest) < 0) lightest = sum;
      }
      return this.candidate(link, lightest ?? WEIGHTLESS);
    });
  }

  private candidate(link: Link, { udpKbps, tcpSessions, ownShare }: Weight): Candidate {
    return { link, udpKbps, tcpSessions, ownShare, assumed: !this.loads.has(link.neighbor) };
  }

  private weigh(node: Address): Weight {
    return getOrCreate(this.nodeWeights, node, () => {
      const load = this.loads.get(node);
      return load ? this.discount(load) : this.assume();
    });
  }

  private discount({ sensed, conversations }: Load): Weight {
    const figure = this.table === 'udp' ? 'udpKbps' : 'tcpSessions';
    let ownShare = 0;
    for (const id of this.ownConversations) ownShare += conversations.get(id)?.sensed[figure] ?? 0;
    ownShare = Math.min(ownShare, sensed[figure]);
    const weight = { udpKbps: sensed.udpKbps, tcpSessions: sensed.tcpSessions, ownShare };
    weight[figure] -= ownShare;
    return weight;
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

function addWeights(a: Weight, b: Weight): Weight {
  return {
    udpKbps: a.udpKbps + b.udpKbps,
    tcpSessions: a.tcpSessions + b.tcpSessions,
    ownShare: a.ownShare + b.ownShare,
  };
}
