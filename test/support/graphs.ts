import fc from 'fast-check';
import { DirectedGraph } from 'graphology';
import { singleSourceLength } from 'graphology-shortest-path';
import { nodeNames } from '../../scripts/lab/topologies.ts';
import { oneWay } from '../../scripts/lab/topology.ts';

/** Every run tries the same cases, unless SEED names others or RUNS asks for more. */
export const seeded = (numRuns) => ({
  seed: Number(process.env.SEED ?? 3626),
  numRuns: Number(process.env.RUNS ?? numRuns),
});

/** Radios scattered over a field. Some links work one way only, and some nodes are cut off. */
export const randomTopology = fc
  .array(fc.record({ x: fc.nat(100), y: fc.nat(100), range: fc.constantFrom(35, 35, 35, 45) }), {
    minLength: 4,
    maxLength: 24,
    size: 'max',
  })
  .map((radios) => {
    const nodes = nodeNames(radios.length);
    const links = radios.flatMap((from, i) =>
      radios.flatMap((to, j) =>
        i !== j && Math.hypot(from.x - to.x, from.y - to.y) <= from.range
          ? oneWay(nodes[i], nodes[j])
          : [],
      ),
    );
    return { nodes, links };
  });

/** Hop counts over the two-way links, by a search that shares no code with manetd's. */
export function distances({ nodes, links }) {
  const heard = new Set(links.map(({ from, to }) => `${from} ${to}`));
  const graph = new DirectedGraph();
  for (const node of nodes) graph.addNode(node);
  for (const { from, to } of links) if (heard.has(`${to} ${from}`)) graph.mergeEdge(from, to);
  return Object.fromEntries(nodes.map((node) => [node, singleSourceLength(graph, node)]));
}

export const orderedPairs = (nodes) =>
  nodes.flatMap((from) => nodes.filter((to) => to !== from).map((to) => [from, to]));

/** The neighbours of `from` that are one hop nearer to `to`. */
export const shortestNextHops = (hops, from, to) =>
  Object.keys(hops).filter((via) => hops[from][via] === 1 && hops[via][to] === hops[from][to] - 1);

/** The nodes that sense a transmitter. */
export const zoneOf = (hops, node) => Object.keys(hops).filter((other) => hops[node][other] <= 1);

/** The fewest relays inside the zone that a shortest path can have. */
export function fewestRelaysIn(zone, hops, from, to) {
  if (hops[from][to] === 1) return 0;
  return Math.min(
    ...shortestNextHops(hops, from, to).map(
      (via) => Number(zone.includes(via)) + fewestRelaysIn(zone, hops, via, to),
    ),
  );
}
