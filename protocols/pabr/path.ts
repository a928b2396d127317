import type { Address } from '../core/address.ts';
import type { NodeList } from '../core/node-list.ts';
import type { Link } from './wire.ts';

/** §5.2, table 1: an entry of the path table. */
export class Path {
  /** §5.3 definition 2: how many of the nodes it still reaches. */
  activeLength: number;
  /** §5.3 definition 3 */
  used = false;

  constructor(
    /** From the next hop onward. */
    readonly nodes: NodeList,
    /** When it was known to work. All paths of one discovery are equally new. */
    public bornMs: number,
  ) {
    this.activeLength = nodes.length;
  }

  get activeNodes(): Address[] {
    return this.nodes.slice(0, this.activeLength);
  }

  /** Infinity if the node is not on the active part. */
  hopsTo(node: Address): number {
    const hops = this.nodes.indexOf(node) + 1;
    return hops > 0 && hops <= this.activeLength ? hops : Infinity;
  }

  /** The nodes from the next hop as far as this one. */
  upTo(node: Address): Address[] {
    return this.nodes.slice(0, this.nodes.indexOf(node) + 1);
  }

  /** The active length that is left without the link, which is broken in both directions. */
  lengthBefore([one, other]: Link, self: Address): number {
    const [first, second] = [one, other].map((end) => (end === self ? 0 : this.hopsTo(end)));
    return first !== undefined && second !== undefined && Math.abs(first - second) === 1
      ? Math.min(first, second)
      : this.activeLength;
  }

  /** §5.3 step 2: the active length that is left if `relay` cannot reach `destination`. */
  lengthWithout(relay: Address, destination: Address): number {
    const hops = this.hopsTo(destination);
    return hops < Infinity && this.hopsTo(relay) < hops ? this.hopsTo(relay) : this.activeLength;
  }
}

/** A message's path as its receiver sees it: from the sender back to where it began. */
export function reversed(path: NodeList): NodeList {
  return [...path].reverse() as [Address, ...Address[]];
}

/** §5.1: paths from this node, of which no two share a link. */
export class DisjointPaths {
  private readonly links = new Set<string>();

  accepts(nodes: readonly Address[]): boolean {
    return linksOf(nodes).every((link) => !this.links.has(link));
  }

  add(nodes: readonly Address[]): void {
    for (const link of linksOf(nodes)) this.links.add(link);
  }
}

/** The same for both directions. */
export function linkKey(one: Address, other: Address): string {
  return `${Math.min(one, other)} ${Math.max(one, other)}`;
}

function linksOf(nodes: readonly Address[]): string[] {
  return nodes.map((node, index) => linkKey(nodes[index - 1] ?? 0, node));
}
