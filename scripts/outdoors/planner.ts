/** A reference that knows where every node is, and sends nothing. */
import { PassThrough } from 'node:stream';
import { UndirectedGraph } from 'graphology';
import { dijkstra } from 'graphology-shortest-path';
import { distanceM, positionAt } from '../experiments/world.ts';
import type { LabNode } from '../lab/node.ts';
import type { LabProcess } from '../lab/process.ts';
import { CHANNEL, type Field, meanPowerDbm } from './field.ts';
import type { Rig } from './rig.ts';

/** A frame that fades under this is likely to be lost at any rate worth having. */
const FADED_DBM = -86;
const REPLAN_MS = 1000;

/** Node → destination → next hop. */
export function planRoutes({ stations }: Field, atS: number): Map<string, Map<string, string>> {
  const graph = new UndirectedGraph();
  const places = stations.map(({ name, waypoints }) => ({ name, ...positionAt(waypoints, atS) }));
  places.forEach((place, index) => {
    graph.addNode(place.name);
    for (const other of places.slice(0, index)) {
      const meanDbm = meanPowerDbm(distanceM(place, other));
      if (meanDbm < CHANNEL.detectionDbm) continue;
      // ETX: a frame and its acknowledgement must both escape a fade.
      graph.addEdge(place.name, other.name, { weight: unfadedShare(meanDbm) ** -2 });
    }
  });
  return new Map(
    stations.map(({ name }) => {
      const paths = Object.entries(dijkstra.singleSource(graph, name));
      return [name, new Map(paths.flatMap(([to, [, next]]) => (next ? [[to, next]] : [])))];
    }),
  );
}

/** Under Nakagami fading, power has a gamma distribution. This is its tail, for a whole m. */
function unfadedShare(meanDbm: number): number {
  const x = CHANNEL.nakagamiM * 10 ** ((FADED_DBM - meanDbm) / 10);
  let sum = 0;
  for (let k = 0, term = 1; k < CHANNEL.nakagamiM; term *= x / ++k) sum += term;
  return sum * Math.exp(-x);
}

/** Keeps every kernel's routes to the plan until the lab closes. The walk must start now. */
export function startPlanner({ lab, field }: Rig): LabProcess[] {
  const startMs = performance.now();
  const kernels = lab.nodes.map((node) => {
    const input = new PassThrough();
    return { node, input, ip: node.spawn(['ip', '-batch', '-'], input) };
  });
  const command = (node: LabNode, to: LabNode, next: string | undefined): string =>
    next
      ? `route replace ${to.address} via ${lab.node(next).address} dev ${node.radios[0].name} onlink\n`
      : `route delete ${to.address}\n`;

  let installed = new Map<string, Map<string, string>>();
  const replan = (): void => {
    const planned = planRoutes(field, (performance.now() - startMs) / 1000);
    for (const { node, input } of kernels) {
      for (const to of lab.nodes) {
        const next = planned.get(node.name)?.get(to.name);
        if (next !== installed.get(node.name)?.get(to.name)) input.write(command(node, to, next));
      }
    }
    installed = planned;
  };
  replan();
  const timer = setInterval(replan, REPLAN_MS);
  void Promise.race(kernels.map(({ ip }) => ip.ended)).then(() => clearInterval(timer));
  return kernels.map(({ ip }) => ip);
}
