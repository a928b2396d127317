import { type Address, formatAddress } from './address.ts';
import { type ByteReader, MalformedError } from './bytes.ts';
import type { TopologyReport } from './reports.ts';

/** The nodes of a path or a loop, in order. */
export type NodeList = readonly [Address, ...Address[]];

export function readNodeList(reader: ByteReader): NodeList {
  const [first, ...others] = reader.u32List();
  if (first === undefined) throw new MalformedError('a path is empty');
  return [first, ...others];
}

export function repeatsNode(nodes: readonly Address[]): boolean {
  return new Set(nodes).size < nodes.length;
}

export function hopsOf([first, ...others]: NodeList): [from: Address, to: Address][] {
  return others.map((to, index) => [others[index - 1] ?? first, to]);
}

/** Every hop of the paths, once and in order of address. */
export function reportLinks(paths: readonly NodeList[]): TopologyReport['links'] {
  const hops = new Map(paths.flatMap(hopsOf).map((hop) => [hop.join(), hop]));
  return [...hops.values()]
    .sort((a, b) => a[0] - b[0] || a[1] - b[1])
    .map(([from, to]) => ({ from: formatAddress(from), to: formatAddress(to), cost: 1 }));
}
