/** The control socket: one line of JSON in, one line of JSON out, and then it closes. */
import type * as report from '../../protocols/core/reports.ts';

export const DEFAULT_SOCKET = '/run/manetd/manetd.sock';

export interface InterfaceStatus {
  readonly name: string;
  readonly state: 'up' | 'down' | 'no-address' | 'missing';
  readonly address: string | null;
  readonly mtu: number | null;
}

export interface Measurement {
  readonly source: 'nftables' | 'proc';
  readonly fallbackCause: string | null;
  readonly cannotSee: readonly string[];
  /** Whether a driver reports how busy the channel is. */
  readonly busyTime: boolean;
}

export interface Status extends report.Summary {
  readonly version: string;
  readonly protocol: string;
  /** How many are valid. Zero means that the mesh is open. */
  readonly keys: number;
  readonly uptimeSeconds: number;
  readonly interfaces: InterfaceStatus[];
  /** Null if the protocol takes no account of load. */
  readonly measurement: Measurement | null;
}

/** By command. `manetctl --json` prints these as they are. */
export interface Results {
  status: Status;
  neighbors: { neighbors: report.NeighborReport[] };
  routes: { routes: report.RouteReport[] };
  route: report.RouteExplanation;
  paths: { paths: report.PathReport[] };
  topology: report.TopologyReport;
  load: report.LoadReport & { measurement: Measurement };
}

export type Command = keyof Results;

export type Request =
  | { readonly command: Exclude<Command, 'route'> }
  | { readonly command: 'route'; readonly destination: string };

export type Response<C extends Command = Command> =
  { readonly result: Results[C] } | { readonly error: string };
