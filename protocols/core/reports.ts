import type { Prefix } from './address.ts';
import type { Traffic } from './traffic.ts';

/**
 * What an engine tells operators. These shapes are the JSON of `manetctl --json`, which programs
 * rely on: fields may be added, and never renamed or removed.
 */
export interface Reports {
  summary(): Summary;
  neighbors(): NeighborReport[];
  routes(): RouteReport[];
  /** The route for exactly this prefix, or else the narrowest one that covers it. */
  explain(destination: Prefix): RouteExplanation | undefined;
  topology(): TopologyReport;
  /** Undefined if the protocol takes no account of load. */
  load(): LoadReport | undefined;
  /** Undefined if the protocol keeps no path table. */
  paths(nowMs: number): PathReport[] | undefined;
  /** The nodes that have given their names, this one first. */
  nodeRecords?(nowMs: number): NodeRecordReport[];
}

export interface NodeRecordReport {
  readonly address: string;
  /** It may be any text at all. */
  readonly name: string;
  /** What the node senses. Null if that is little, or if no map is open. */
  readonly load: LoadFigures | null;
}

export interface Summary {
  /** Null until an interface is up. */
  readonly address: string | null;
  readonly neighbors: number;
  readonly routes: number;
  readonly mismatches: readonly MismatchReport[];
  readonly counters: Readonly<Record<string, number>>;
  /** Only under a protocol that has more than one way of working. */
  readonly mode?: ModeReport;
}

export interface ModeReport {
  readonly name: 'proactive' | 'on-demand';
  /** The wording is for people. */
  readonly reason: string;
  /** The share of links that break before a topology message can tell of it. */
  readonly staleShare: number;
}

/** A node with another protocol, dialect or key, or with our own address. The wording is for people. */
export interface MismatchReport {
  readonly address: string;
  readonly problem: string;
}

/** One link. A neighbour that is heard on several interfaces has one of these for each. */
export interface NeighborReport {
  readonly address: string;
  readonly linkAddress: string;
  readonly interface: string;
  readonly state: 'symmetric' | 'asymmetric' | 'pending' | 'lost';
  /** Which way it is known to work: `in` if we hear the neighbour, `out` if it hears us. */
  readonly direction: 'both' | 'in' | 'out' | 'none';
  /** From here on, OLSR's links only. The shares of its packets and of ours that arrive. */
  readonly lq?: number;
  readonly nlq?: number;
  /** Null if the link is too poor to use. */
  readonly cost?: number | null;
  readonly willingness?: number;
  readonly mpr?: boolean;
  readonly mprSelector?: boolean;
  readonly twoHopNeighbors?: string[];
}

export interface NextHopReport {
  readonly nextHop: string;
  readonly interface: string;
}

export interface RouteReport {
  readonly destination: string;
  /** The node that has the address or announces the prefix. */
  readonly node: string;
  readonly hops: number;
  readonly cost: number;
  /** Empty for a source route, which is not in the kernel. */
  readonly tables: Partial<Record<Traffic, NextHopReport>>;
  readonly sourceRoute?: HopReport[];
  /** Its packets go inside datagrams to the node, by whichever route there is to that. */
  readonly isTunnelled?: true;
}

export interface HopReport {
  readonly from: string;
  readonly to: string;
  /** Null until the route has been checked. */
  readonly oneWay: boolean | null;
}

export interface LoadFigures {
  readonly udpKbps: number;
  readonly tcpSessions: number;
}

export interface CandidateReport extends NextHopReport {
  /** Of its best path, under OLSR. */
  readonly cost?: number;
  /** The figures that are compared. Null if the protocol takes no account of load. */
  readonly load: LoadFigures | null;
  /** The route's own traffic, which `load` leaves out. */
  readonly ownShare: LoadFigures | null;
  /** The next hop advertises no load, and is taken to be as busy as the busiest node. */
  readonly assumed: boolean;
}

export interface RouteExplanation extends RouteReport {
  readonly loadRule: string | null;
  readonly candidates: CandidateReport[];
  readonly reasons: Partial<Record<Traffic, string>>;
  /** From the next hop onward, where the route stands for a whole path. */
  readonly path?: string[];
}

export interface PathReport {
  /** From the next hop onward. */
  readonly nodes: string[];
  /** How many of the nodes it still reaches. */
  readonly activeLength: number;
  /** For a path that a relay gave from its table, this counts from when the relay learnt it. */
  readonly ageMs: number;
  /** Zero once it serves only the routes that traffic keeps. */
  readonly remainingMs: number;
  /** Whether it has ever carried traffic or a reply. */
  readonly used: boolean;
  /** The destinations whose routes point at it. */
  readonly routes: string[];
}

/** `to` hears `from`. */
export interface LinkReport {
  readonly from: string;
  readonly to: string;
  readonly cost: number;
  /** The protocol has no sign that it works the other way too. */
  readonly oneWay?: true;
}

export interface TopologyReport {
  readonly links: LinkReport[];
  readonly aliases: { readonly node: string; readonly address: string }[];
  readonly networks: { readonly node: string; readonly prefix: string }[];
}

export interface NodeLoadReport {
  readonly address: string;
  readonly transmitted: LoadFigures;
  readonly sensed: LoadFigures;
}

export interface LoadReport {
  readonly loadRule: string;
  /** Null until an interface is up. */
  readonly local: NodeLoadReport | null;
  /** The part of the sensed UDP figure that is busy time which the mesh does not explain. */
  readonly foreignKbps: number;
  readonly nodes: NodeLoadReport[];
}

/** For an engine that wraps another, and has something to add. */
export function amendSummary(
  inner: Reports,
  more: { readonly counters?: object; readonly mismatches?: { report(): MismatchReport[] } },
): Reports {
  return {
    summary() {
      const summary = inner.summary();
      return {
        ...summary,
        mismatches: [...summary.mismatches, ...(more.mismatches?.report() ?? [])],
        counters: addCounters(summary.counters, more.counters ?? {}),
      };
    },
    neighbors: () => inner.neighbors(),
    routes: () => inner.routes(),
    explain: (destination) => inner.explain(destination),
    topology: () => inner.topology(),
    load: () => inner.load(),
    paths: (nowMs) => inner.paths(nowMs),
    nodeRecords: (nowMs) => inner.nodeRecords?.(nowMs) ?? [],
  };
}

export function addCounters(some: Summary['counters'], more: object): Summary['counters'] {
  const sums = { ...some };
  for (const [name, total] of Object.entries(more)) sums[name] = (sums[name] ?? 0) + Number(total);
  return sums;
}
