import type { Sources } from '../sources.ts';
import { namesIn, type Subject } from '../daemon-view.ts';
import type { MapPaths, MapState } from '../../model/map.ts';
import { type Address, hostPrefix } from '../../../protocols/core/address.ts';
import type * as report from '../../../protocols/core/reports.ts';
import { Failure } from '../../base/failure.ts';
import { graphOf } from '../../model/graph.ts';
import { knownPaths, trace } from '../trace/trace.ts';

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
