/** What the map's page asks for. These shapes are between it and the daemon, and promised to nobody else. */
import type * as report from '../../protocols/core/reports.ts';
import type { MeshEvent, Trace } from './control-protocol.ts';
import type { Graph } from './graph.ts';
import type { Names } from './names.ts';

export interface MapState extends Graph {
  readonly protocol: string;
  /** Phones and laptops get the picture alone. */
  readonly isForClients: boolean;
  /** The protocol keeps track of every node, so one that leaves the graph is out of reach. */
  readonly knowsAll: boolean;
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
