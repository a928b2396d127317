/** The control socket: one line of JSON in, one line of JSON out, and then it closes. `watch` goes on. */
import type * as report from '../../protocols/core/reports.ts';
import type { DrillStatus, Order, Piece, Presence } from './drill.ts';
import type { Finding } from './finding.ts';
import type { Host, Names } from './names.ts';
import type { Service } from './services.ts';

export const DEFAULT_SOCKET = '/run/manetd/manetd.sock';
export const MAX_MARK_CHARS = 200;

export interface InterfaceStatus {
  readonly name: string;
  readonly state: 'up' | 'down' | 'no-address' | 'missing';
  readonly address: string | null;
  readonly mtu: number | null;
  /** Null unless it is up. */
  readonly medium: 'radio' | 'wired' | null;
}

export interface Measurement {
  readonly source: 'nftables' | 'proc';
  readonly fallbackCause: string | null;
  readonly cannotSee: readonly string[];
  /** Whether a driver reports how busy the channel is. */
  readonly busyTime: boolean;
}

export interface ClientsStatus {
  readonly interface: string;
  /** Null until the node has one. */
  readonly subnet: string | null;
  /** Null unless the interface is a radio. */
  readonly ssid: string | null;
  readonly hasInternet: boolean;
}

export interface Status extends report.Summary {
  readonly version: string;
  readonly protocol: string;
  /** How many are valid. Zero means that the mesh is open. */
  readonly keys: number;
  readonly configFile: string;
  /** What needs attention now, beside the mismatches. */
  readonly problems: Finding[];
  /** The phase of a drill, while its settings stand in place of the file's. */
  readonly phase: string | null;
  readonly clients: ClientsStatus | null;
  readonly uptimeSeconds: number;
  readonly interfaces: InterfaceStatus[];
  /** Null if the protocol takes no account of load. */
  readonly measurement: Measurement | null;
}

export interface TracedPath {
  /** From the next hop onward. A hop that did not answer has no address. */
  readonly hops: { readonly address: string | null; readonly rttMs: number | null }[];
  /** Null if no probe was sent. */
  readonly arrived: boolean | null;
  /** Why this node chose as it did. The wording is for people. */
  readonly reason: string;
}

export interface Trace {
  readonly destination: string;
  readonly udp: TracedPath;
  readonly tcp: TracedPath;
}

/** `timeMs` counts from 1970 by this node's clock. The message's wording is for people. */
export type MeshEvent = { readonly timeMs: number; readonly message: string } & (
  | { readonly type: 'log'; readonly level: 'debug' | 'info' | 'warn' | 'error' }
  | {
      readonly type: 'route';
      readonly destination: string;
      readonly traffic: 'all' | 'tcp';
      /** Null if the route has gone. */
      readonly nextHop: string | null;
    }
);

/** Of the recording that is being made, or else of the last one. */
export interface RecordingStatus {
  readonly recording: boolean;
  readonly file: string | null;
  readonly bytes: number;
  /** Those that are pinged. */
  readonly nodes: string[];
  readonly problem: string | null;
  /** The file may not outlast a reboot. */
  readonly warning: string | null;
}

export interface Bodies {
  status: Status;
  neighbors: { neighbors: report.NeighborReport[] };
  routes: { routes: report.RouteReport[] };
  route: report.RouteExplanation;
  paths: { paths: report.PathReport[] };
  topology: report.TopologyReport;
  load: report.LoadReport & { measurement: Measurement };
  trace: Trace;
  watch: MeshEvent;
  'record-start': RecordingStatus;
  'record-stop': RecordingStatus;
  'record-mark': RecordingStatus;
  'record-status': RecordingStatus;
  hosts: { hosts: Host[] };
  services: { services: (Service & { readonly node: string })[] };
  'drill-call': { id: string; leader: string; nodes: Presence[] };
  'drill-start': DrillStatus;
  'drill-stop': DrillStatus;
  'drill-status': DrillStatus;
  'drill-fetch': Piece;
}

export type Command = keyof Bodies;

/** By command. `manetctl --json` prints these as they are. */
export type Results = { [C in Command]: Bodies[C] & { readonly names: Names } };

/** A destination or a node is an address or a name. */
type RequestWithArguments =
  | { readonly command: 'route' | 'trace'; readonly destination: string }
  | { readonly command: 'record-start'; readonly token: string; readonly nodes: string[] }
  | { readonly command: 'record-mark'; readonly token: string; readonly text: string }
  | { readonly command: 'record-stop'; readonly token: string }
  | { readonly command: 'drill-call' | 'drill-stop'; readonly token: string }
  | { readonly command: 'drill-start'; readonly token: string; readonly order: Order }
  | {
      readonly command: 'drill-fetch';
      readonly token: string;
      readonly id: string;
      readonly node: string;
      readonly offset: number;
    };

export type Request =
  RequestWithArguments | { readonly command: Exclude<Command, RequestWithArguments['command']> };

export type Response<C extends Command = Command> =
  { readonly result: Results[C] } | { readonly error: string };
