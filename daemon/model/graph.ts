/** The mesh as this node knows it, with one link for each pair of nodes that has one. */
import type { Reports, TopologyReport } from '../../protocols/core/reports.ts';

export interface GraphLink {
  /** If the link is one-way, the target hears the source. */
  readonly source: string;
  readonly target: string;
  readonly cost: number;
  readonly oneWay: boolean;
  /** The shares of frames that arrive each way, where this node measures them. */
  readonly delivery?: readonly [forward: number, reverse: number];
}

export interface Graph {
  readonly self: string | null;
  readonly nodes: string[];
  readonly links: GraphLink[];
  readonly aliases: TopologyReport['aliases'];
}

export function pairKey(one: string, other: string): string {
  return one < other ? `${one} ${other}` : `${other} ${one}`;
}

export function graphOf(reports: Reports): Graph {
  const self = reports.summary().address;
  const topology = reports.topology();
  const links = new Map<string, GraphLink>();
  for (const { from: source, to: target, cost, oneWay = false } of topology.links) {
    const key = pairKey(source, target);
    const other = links.get(key);
    // Each end advertises the link, and bad news from one is newer more often than not.
    const merged = other && { ...other, cost: Math.max(cost, other.cost), oneWay: false };
    links.set(key, merged ?? { source, target, cost, oneWay });
  }

  const neighbors = reports.neighbors();
  for (const { address, state, direction, lq, nlq } of neighbors) {
    if (self === null || state === 'pending' || direction === 'none') continue;
    const key = pairKey(self, address);
    const known = links.get(key);
    const hasTwoWay = neighbors.some((one) => one.address === address && one.direction === 'both');
    if (!hasTwoWay) {
      const [source, target] = direction === 'in' ? [address, self] : [self, address];
      links.set(key, { source, target, cost: 1, oneWay: true, delivery: [lq ?? 1, 0] });
    } else if (known && direction === 'both') {
      const delivery = lq && nlq ? ([nlq, lq] as const) : undefined;
      links.set(key, { source: self, target: address, cost: known.cost, oneWay: false, delivery });
    }
  }

  const ends = [...links.values()].flatMap(({ source, target }) => [source, target]);
  return {
    self,
    nodes: [...new Set(self === null ? ends : [self, ...ends])],
    links: [...links.values()],
    aliases: topology.aliases,
  };
}
