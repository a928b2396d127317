/** What the map's page asks for. These shapes are between the two, and promised to nobody else. */
import { type Address, hostPrefix } from '../../../protocols/core/address.ts';
import type * as report from '../../../protocols/core/reports.ts';
import { namesIn, type Sources } from '../control/answers.ts';
import type { MeshEvent, Trace } from '../../model/control-protocol.ts';
import { Failure } from '../../base/failure.ts';
import { type Graph, graphOf } from '../../model/graph.ts';
import type { Names } from '../../model/names.ts';
import type { Subject } from '../daemon-view.ts';
import { knownPaths, trace } from '../trace/trace.ts';

export interface MapState extends Graph {
  readonly protocol: string;
  readonly names: Names;
  /** What each node senses, by address. Null if the protocol does not measure load. */
  readonly loads: Record<string, report.LoadFigures> | null;
  readonly neighbors: report.NeighborReport[];
  readonly routes: report.RouteReport[];
  readonly mismatches: readonly report.MismatchReport[];
  readonly events: MeshEvent[];
  readonly timeMs: number;
}

export type MapPaths = Trace | { readonly problem: string };

export function mapState({ subject, events }: Sources): MapState {
  const { protocol, reports } = subject;
  subject.tell({ type: 'map-open' });
  return {
    ...graphOf(reports),
    protocol,
    names: namesIn(subject),
    loads: loadsIn(reports),
    neighbors: reports.neighbors(),
    routes: reports.routes(),
    mismatches: reports.summary().mismatches,
    events: events.recent,
    timeMs: Date.now(),
  };
}

/** Looking starts no search, keeps no route alive, and sends nothing to any host but a node. */
export async function mapPaths(to: Address, subject: Subject): Promise<MapPaths> {
  const route = subject.reports.explain(hostPrefix(to));
  if (!route || route.destination !== `${route.node}/32`)
    return { problem: 'There is no route to it.' };
  try {
    return knownPaths(to, route) ?? (await trace(to, subject, 'quick'));
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return { problem: error.message };
  }
}

/** What the protocol itself knows is fresher than a card. */
function loadsIn(reports: report.Reports): MapState['loads'] {
  const known = reports.load();
  if (!known) return null;
  const loads: NonNullable<MapState['loads']> = {};
  for (const { address, load } of reports.cards?.(performance.now()) ?? []) {
    if (load) loads[address] = load;
  }
  for (const node of [...known.nodes, known.local]) if (node) loads[node.address] = node.sensed;
  return loads;
}
