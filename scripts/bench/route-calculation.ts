/** How long one node takes to work out all its routes, as the mesh grows. A program of its own. */
import { DirectedGraph } from 'graphology';
import { singleSourceLength } from 'graphology-shortest-path';
import { formatTable } from '../../daemon/manetctl/table.ts';
import { LinkLayer } from '../../protocols/core/link-layer.ts';
import { PROBE_DEFAULTS } from '../../protocols/core/probing/parameters.ts';
import { mix32, seededRandom } from '../../protocols/core/random.ts';
import { Prober } from '../../protocols/layers/probing/prober.ts';
import { OlsrEngine } from '../../protocols/olsr/engine.ts';
import { LOAD_DEFAULTS, type LoadRule } from '../../protocols/olsr/load/parameters.ts';
import { OLSR_DEFAULTS, OLSR_PORT, WILL_DEFAULT } from '../../protocols/olsr/parameters.ts';
import { FULL, type Quality, qualityOf } from '../../protocols/olsr/quality.ts';
import { DIALECTS, LinkType, NeighborType } from '../../protocols/olsr/wire/bodies.ts';
import {
  type Body,
  encodeBody,
  encodePacket,
  MessageType,
} from '../../protocols/olsr/wire/packet.ts';
import { lattice } from '../lab/topologies.ts';
import { median, round } from '../statistics.ts';

/** Lattices of 1,027, 2,107, 5,167 and 10,267 nodes. */
const SIDES = [19, 27, 42, 59];
const WARM_UP_ROUNDS = 10;
const ROUNDS = 31;
const HOUR_MS = 3_600_000;

/** Each node's neighbours, by address. The first node is the middle one. */
type Mesh = Map<number, number[]>;

function latticeMesh(side: number): Mesh {
  const { nodes, links } = lattice(side);
  const addresses = new Map(nodes.map((name, index) => [name, 0x0a000001 + index]));
  const middle = 0x0a000001 + (nodes.length >> 1);
  const mesh: Mesh = new Map([middle, ...addresses.values()].map((address) => [address, []]));
  for (const { from, to } of links)
    mesh.get(addresses.get(from) ?? 0)?.push(addresses.get(to) ?? 0);
  return mesh;
}

/** From 70% to 100% of packets arrive, differently on each link and in each direction. */
function fadingQuality(node: number, neighbor: number): Quality {
  const share = (from: number, to: number): number =>
    FULL - (mix32(mix32(from) ^ to) % Math.round(0.3 * FULL));
  return qualityOf(share(neighbor, node), share(node, neighbor));
}

/**
 * Teaches the middle node's engine the mesh, through packets. The returned function changes a
 * distant TC and times the step that follows: search, choice for both tables, and route actions.
 */
function prepareEngine(mesh: Mesh, rule: LoadRule, links: 'clean' | 'fading'): () => number {
  const random = seededRandom(1);
  const metric = links === 'clean' ? 'hop' : 'etx';
  const dialect = DIALECTS[metric];
  const qualitiesOf = (node: number, heard: number[]): Quality[] | undefined =>
    links === 'clean' ? undefined : heard.map((neighbor) => fadingQuality(node, neighbor));
  const parameters = { ...OLSR_DEFAULTS, metric, timers: 'rfc', maxNodes: 16_384 } as const;
  const layer = new LinkLayer();
  const watcher = new Prober(PROBE_DEFAULTS, layer);
  const engine = new OlsrEngine(parameters, { ...LOAD_DEFAULTS, rule }, layer, watcher, random);
  const [self = 0, corner = 0] = mesh.keys();
  const neighbors = mesh.get(self) ?? [];
  let nowMs = 0;
  let sequence = 0;
  const deliver = (originator: number, body: Body): void => {
    const header = {
      validityMs: HOUR_MS,
      originator,
      ttl: 1,
      hopCount: 0,
      sequence: ++sequence & 0xffff,
    };
    const messages = [{ ...header, type: MessageType[body.kind], payload: encodeBody(body) }];
    const source = body.kind === dialect.hello ? originator : (neighbors[0] ?? 0);
    const payload = encodePacket({ sequence: header.sequence, messages });
    engine.handle(
      { type: 'datagram', interface: 'mesh0', port: OLSR_PORT, source, payload },
      nowMs,
    );
  };

  const deliverTc = (node: number, ansn: number, heard: number[]): void =>
    deliver(node, {
      kind: dialect.tc,
      ansn,
      neighbors: heard,
      qualities: qualitiesOf(node, heard),
    });

  engine.handle(
    {
      type: 'interface-up',
      interface: { name: 'mesh0', address: self, mtu: 1500, network: { address: self, length: 8 } },
    },
    nowMs,
  );
  for (const neighbor of neighbors) {
    const addresses = mesh.get(neighbor) ?? [];
    const qualities = qualitiesOf(neighbor, addresses);
    const groups = [
      { linkType: LinkType.symmetric, neighborType: NeighborType.symmetric, addresses, qualities },
    ];
    deliver(neighbor, { kind: dialect.hello, intervalMs: 2000, willingness: WILL_DEFAULT, groups });
  }
  for (const [node, heard] of mesh) {
    const sensed = { udpKbps: Math.floor(random() * 2000), tcpSessions: Math.floor(random() * 4) };
    deliverTc(node, 0, heard);
    deliver(node, {
      kind: 'load',
      totalKbps: 0,
      transmitted: sensed,
      sensed,
      conversations: new Map(),
    });
  }

  let ansn = 0;
  return () => {
    engine.handle({ type: 'deadline' }, (nowMs += 100));
    const before = engine.reports.summary().counters.routeCalculations;
    deliverTc(corner, ++ansn, mesh.get(corner)?.slice(ansn % 2) ?? []);
    const elapsedMs = time(() => engine.handle({ type: 'deadline' }, (nowMs += 100)));
    const { routes, counters } = engine.reports.summary();
    if (routes !== mesh.size - 1 || counters.routeCalculations === before) {
      throw new Error('the step that was timed did not calculate all routes');
    }
    return elapsedMs;
  };
}

/** The peer finds only the distances: no next hops, no load, no routes. */
function prepareGraphology(mesh: Mesh): () => number {
  const graph = new DirectedGraph();
  for (const [node, heard] of mesh) for (const neighbor of heard) graph.mergeEdge(node, neighbor);
  const [self] = mesh.keys();
  return () => time(() => singleSourceLength(graph, self));
}

function time(task: () => unknown): number {
  const startMs = performance.now();
  task();
  return performance.now() - startMs;
}

function medianMs(timeOnce: () => number): number {
  return median(Array.from({ length: WARM_UP_ROUNDS + ROUNDS }, timeOnce).slice(WARM_UP_ROUNDS));
}

function measure(): string {
  const rows = SIDES.map(latticeMesh).map((mesh) => {
    const nextHop = medianMs(prepareEngine(mesh, 'next-hop', 'clean'));
    const fading = medianMs(prepareEngine(mesh, 'next-hop', 'fading'));
    const pathSum = medianMs(prepareEngine(mesh, 'path-sum', 'clean'));
    const peer = medianMs(prepareGraphology(mesh));
    const figures = [nextHop, fading, pathSum, (1000 * nextHop) / mesh.size, peer, nextHop / peer];
    return [mesh.size, ...figures.map((figure) => round(figure, 1))];
  });
  return formatTable([
    [
      'NODES',
      'NEXT-HOP MS',
      'FADING MS',
      'PATH-SUM MS',
      'NEXT-HOP µS A NODE',
      'GRAPHOLOGY BFS MS',
      'RATIO',
    ],
    ...rows,
  ]);
}

console.log(measure());
