import type { Random } from '../../protocols/core/random.ts';
import { oneWay, type Topology, topologyOf, twoWay } from './topology.ts';

export interface Lattice extends Topology {
  readonly rows: readonly (readonly string[])[];
}

/**
 * The papers' hexagon, in which a node hears the six around it. With a side of 3:
 *
 *       a b c
 *      d e f g
 *     h i j k l
 *      m n o p
 *       q r s
 */
export function lattice(side: number): Lattice {
  const lengths = Array.from(
    { length: 2 * side - 1 },
    (_, row) => 2 * side - 1 - Math.abs(side - 1 - row),
  );
  const names = nodeNames(lengths.reduce((sum, length) => sum + length));
  const unplaced = [...names];
  const rows = lengths.map((length) => unplaced.splice(0, length));

  const links = rows.flatMap((row, y) =>
    row.flatMap((node, x) => {
      const below = rows[y + 1] ?? [];
      const belowLeft = below.length > row.length ? x : x - 1;
      const neighbors = [row[x + 1], below[belowLeft], below[belowLeft + 1]];
      return neighbors.flatMap((neighbor) => (neighbor ? twoWay(node, neighbor) : []));
    }),
  );
  return { nodes: names, links, rows };
}

/** Every link loses a little, and nodes that are two hops apart hear each other now and then. */
export function withFringe(
  { nodes, links }: Topology,
  { loss, fringeLoss }: { loss: number; fringeLoss: number },
): Topology {
  const hearersOf = (node: string): string[] =>
    links.filter(({ from }) => from === node).map(({ to }) => to);
  const fringe = nodes.flatMap((node) => {
    const near = hearersOf(node);
    return [...new Set(near.flatMap(hearersOf))]
      .filter((far) => far !== node && !near.includes(far))
      .flatMap((far) => oneWay(node, far, { loss: fringeLoss }));
  });
  return { nodes, links: [...links.map((link) => ({ ...link, loss })), ...fringe] };
}

export function chain(count: number): Topology {
  const nodes = nodeNames(count);
  return {
    nodes,
    links: nodes.slice(1).flatMap((node, index) => twoWay(nodes[index] ?? node, node)),
  };
}

export function oneWayRing(count: number): Topology {
  const nodes = nodeNames(count);
  return {
    nodes,
    links: nodes.flatMap((node, index) => oneWay(node, nodes[(index + 1) % count] ?? node)),
  };
}

/** `a` reaches `d` through `b` or through `c`. */
export function diamond(): Topology {
  return topologyOf(twoWay('a', 'b'), twoWay('a', 'c'), twoWay('b', 'd'), twoWay('c', 'd'));
}

/**
 * Radios of unequal power, scattered over a square. Each reaches from 60 to 160 m, and the default
 * side is that of the C-LBSR paper's field.
 */
export function scattered(count: number, random: Random, { sideM = 500, loss = 0 } = {}): Topology {
  const radios = nodeNames(count).map((name) => ({
    name,
    x: random() * sideM,
    y: random() * sideM,
    rangeM: 60 + 100 * random(),
  }));
  const links = radios.flatMap((from) =>
    radios
      .filter((to) => to !== from && Math.hypot(from.x - to.x, from.y - to.y) <= from.rangeM)
      .flatMap((to) => oneWay(from.name, to.name, { loss })),
  );
  return { nodes: radios.map(({ name }) => name), links };
}

/** A diamond with a tail, which one-way links close into a ring. Every protocol has work to do there. */
export function diamondInRing(): Topology {
  return topologyOf(
    ...['ab', 'bc', 'ad', 'dc', 'ce'].map(([from = '', to = '']) => twoWay(from, to)),
    oneWay('e', 'f'),
    oneWay('f', 'a'),
  );
}

export const BUILT_IN = new Map<string, () => Topology>([
  ['lattice19', () => lattice(3)],
  ['lattice37', () => lattice(4)],
  ['diamond', diamond],
  ['chain5', () => chain(5)],
  ['one-way-ring5', () => oneWayRing(5)],
]);

/** Letters while they last, and otherwise n1, n2, and so on. */
export function nodeNames(count: number): string[] {
  return Array.from({ length: count }, (_, index) =>
    count <= 26 ? String.fromCharCode(97 + index) : `n${index + 1}`,
  );
}
