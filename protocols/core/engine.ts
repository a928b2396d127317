import type { Address, Prefix } from './address.ts';
import type { Reports } from './reports.ts';

/**
 * A routing protocol as a pure state machine. Its host, be it the daemon or a simulator, feeds it
 * events with a monotonic time, carries out the actions, and sends `deadline` when asked to.
 */
export interface Engine {
  /** The UDP ports that the host listens on, on every mesh interface. */
  readonly ports: readonly number[];
  /** Whether the host should measure traffic and send `load` events. */
  readonly wantsLoad: boolean;
  readonly reports: Reports;
  handle(event: Event, nowMs: number): Step;
}

export interface Step {
  readonly actions: readonly Action[];
  /** Replaces the deadline of the step before. Infinity means none. */
  readonly deadlineMs: number;
}

export type Event =
  | DatagramEvent
  | { readonly type: 'deadline' }
  /** Sent again, with no `interface-down` between, if only the MTU changes. */
  | { readonly type: 'interface-up'; readonly interface: MeshInterface }
  | { readonly type: 'interface-down'; readonly name: string }
  | { readonly type: 'next-hop-failed'; readonly nextHop: NextHop }
  | { readonly type: 'load'; readonly sample: LoadSample };

export interface DatagramEvent {
  readonly type: 'datagram';
  readonly interface: string;
  readonly port: number;
  readonly source: Address;
  readonly payload: Uint8Array;
}

export type Action = SendAction | RouteAction | LogAction;

export interface SendAction {
  readonly type: 'send';
  readonly interface: string;
  readonly port: number;
  /** A neighbour, or BROADCAST. */
  readonly destination: Address;
  readonly payload: Uint8Array;
}

export type RouteAction =
  | {
      readonly type: 'set-route';
      readonly traffic: Traffic;
      readonly prefix: Prefix;
      readonly nextHop: NextHop;
    }
  | { readonly type: 'remove-route'; readonly traffic: Traffic; readonly prefix: Prefix };

export interface LogAction {
  readonly type: 'log';
  readonly level: 'info' | 'warn';
  readonly message: string;
}

/** A route for `udp` or `tcp` takes precedence over the one for `all`. */
export type Traffic = 'all' | 'udp' | 'tcp';

export interface MeshInterface {
  readonly name: string;
  readonly address: Address;
  readonly mtu: number;
}

export interface NextHop {
  readonly interface: string;
  readonly address: Address;
}

export function sameNextHop(a: NextHop | undefined, b: NextHop | undefined): boolean {
  return a?.address === b?.address && a?.interface === b?.interface;
}

/** What this node transmitted on its mesh interfaces since the sample before. */
export interface LoadSample {
  /** Own and forwarded traffic. Each TCP session is counted under one of its directions. */
  readonly flows: readonly FlowSample[];
  /** Own UDP traffic that is in no flow, because its addresses are unknown. */
  readonly otherUdpKbps: number;
  /** Forwarded traffic that is in no flow, because its addresses and protocol are unknown. */
  readonly unseenKbps: number;
  /** Everything, whatever its protocol. */
  readonly totalKbps: number;
  /** The share of time that the channel was busy, where the driver reports it. */
  readonly busyFraction?: number;
}

export interface FlowSample {
  readonly source: Address;
  readonly destination: Address;
  readonly udpKbps: number;
  readonly tcpSessions: number;
}
