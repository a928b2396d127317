/** Who hears whom. The lab and the virtual-time network share this model. */
import type { Address } from '../../protocols/core/address.ts';

/** One direction of a radio link: `to` hears `from`. */
export interface Link {
  readonly from: string;
  readonly to: string;
  /** The share of frames that are lost, from 0 to 1. */
  readonly loss: number;
  /** A node has one interface for each channel that it has a link on. */
  readonly channel: number;
}

export interface Topology {
  readonly nodes: readonly string[];
  readonly links: readonly Link[];
}

export interface Radio {
  readonly channel: number;
  readonly name: string;
  readonly address: Address;
}

export const SUBNET_LENGTH = 16;

export function oneWay(from: string, to: string, { loss = 0, channel = 0 } = {}): Link[] {
  return [{ from, to, loss, channel }];
}

export function twoWay(a: string, b: string, options: Parameters<typeof oneWay>[2] = {}): Link[] {
  return [...oneWay(a, b, options), ...oneWay(b, a, options)];
}

/** The nodes are those that the links name, in alphabetical order. */
export function topologyOf(...groups: Link[][]): Topology {
  const links = groups.flat();
  const nodes = [...new Set(links.flatMap(({ from, to }) => [from, to]))];
  return { nodes: nodes.sort(new Intl.Collator('en', { numeric: true }).compare), links };
}

/** On channel c, node number n (from 1) has interface mesh<c> and address 10.c.0.n. */
export function radiosOf({ nodes, links }: Topology, node: string): [Radio, ...Radio[]] {
  const own = links.filter(({ from, to }) => from === node || to === node);
  const [first = 0, ...more] = [...new Set(own.map(({ channel }) => channel))].sort();
  const radio = (channel: number): Radio => ({
    channel,
    name: `mesh${channel}`,
    address: 0x0a000000 + channel * 2 ** (32 - SUBNET_LENGTH) + nodes.indexOf(node) + 1,
  });
  return [radio(first), ...more.map(radio)];
}

/** The links of a topology, as they change while it runs. */
export class Air {
  private readonly bySender = new Map<string, Map<string, Link>>();

  constructor(topology: Topology) {
    for (const node of topology.nodes) this.bySender.set(node, new Map());
    this.connect(topology.links);
  }

  get links(): Link[] {
    return [...this.bySender.keys()].flatMap((node) => this.linksFrom(node));
  }

  linksFrom(node: string): Link[] {
    return [...this.heardBy(node).values()];
  }

  /** Adds the links, or changes their loss. A link that loses everything is no link. */
  connect(links: readonly Link[]): void {
    for (const link of links) {
      this.heardBy(link.to);
      if (link.loss < 1) this.heardBy(link.from).set(keyOf(link.to, link.channel), link);
      else this.cut([link]);
    }
  }

  cut(links: readonly Link[]): void {
    for (const { from, to, channel } of links) {
      this.heardBy(to);
      this.heardBy(from).delete(keyOf(to, channel));
    }
  }

  /** A radio needs an acknowledgement, so unicast crosses only a link that works both ways. */
  carriesUnicast({ from, to, channel }: Link): boolean {
    return this.heardBy(to).has(keyOf(from, channel));
  }

  private heardBy(node: string): Map<string, Link> {
    const links = this.bySender.get(node);
    if (!links) throw new Error(`there is no node "${node}"`);
    return links;
  }
}

function keyOf(node: string, channel: number): string {
  return `${channel} ${node}`;
}
