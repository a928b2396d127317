import type { Event, MeshInterface } from '../../protocols/core/engine.ts';
import type { Reports } from '../../protocols/core/reports.ts';
import type { InterfaceStatus, Measurement } from '../model/control-protocol.ts';
import { type Names, namesOf } from '../model/names.ts';

type Told = 'names-wanted' | 'map-open' | 'client-subnet' | `records-${string}`;

/** The running daemon, as the control socket, the web server and the recorder see it. */
export interface DaemonView {
  readonly protocol: string;
  /** What a link's cost means. */
  readonly metric: 'etx' | 'hop';
  readonly seeksRoutes: boolean;
  readonly keys: number;
  readonly reports: Reports;
  readonly interfaces: { readonly status: InterfaceStatus[]; readonly active: MeshInterface[] };
  readonly meter: { readonly measurement: Measurement } | undefined;
  readonly sent: Readonly<ControlTraffic>;
  tell(event: Extract<Event, { type: Told }>): void;
}

/** All that the engines of this process have sent, tunnelled data aside. Headers count. */
export interface ControlTraffic {
  packets: number;
  bytes: number;
}

export function namesIn({ reports }: DaemonView): Names {
  return namesOf(reports.nodeRecords?.(performance.now()));
}
