import { type Address, hostPrefix } from '../../../protocols/core/address.ts';
import type * as report from '../../../protocols/core/reports.ts';
import { Failure } from '../../base/failure.ts';
import { graphOf } from '../../model/graph.ts';
import type { MapPaths, MapState } from '../../model/map.ts';
import { type DaemonView, namesIn } from '../daemon-view.ts';
import type { Sources } from '../sources.ts';
import { knownPaths, trace } from '../trace/trace.ts';

export function mapState({ view, events }: Sources, reader: 'admin' | 'client'): MapState {
  const { protocol, reports } = view;
  const isForClients = reader === 'client';
  if (!isForClients) view.tell({ type: 'map-open' });
  const { mode, mismatches } = reports.summary();
  return {
    ...graphOf(reports),
    protocol,
    knowsAll: mode ? mode.name === 'proactive' : !view.seeksRoutes,
    names: namesIn(view),
    isForClients,
    ...(isForClients
      ? { loads: null, neighbors: [], routes: [], mismatches: [], events: [] }
      : {
          loads: loadsIn(reports),
          neighbors: reports.neighbors(),
          routes: reports.routes(),
          mismatches,
          events: events.recent,
        }),
    timeMs: Date.now(),
  };
}

/** Looking starts no search, keeps no route alive, and sends nothing to any host but a node. */
export async function mapPaths(to: Address, view: DaemonView): Promise<MapPaths> {
  const route = view.reports.explain(hostPrefix(to));
  if (!route || route.destination !== `${route.node}/32`)
    return { problem: 'There is no route to it.' };
  try {
    return knownPaths(to, route) ?? (await trace(to, view, 'quick'));
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return { problem: error.message };
  }
}

/** What the protocol itself knows is fresher than a node record. */
function loadsIn(reports: report.Reports): MapState['loads'] {
  const known = reports.load();
  if (!known) return null;
  const loads: NonNullable<MapState['loads']> = {};
  for (const { address, load } of reports.nodeRecords?.(performance.now()) ?? []) {
    if (load) loads[address] = load;
  }
  for (const node of [...known.nodes, known.local]) if (node) loads[node.address] = node.sensed;
  return loads;
}
