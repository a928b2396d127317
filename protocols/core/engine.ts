import type { Address, Prefix } from './address.ts';
import type { Reports } from './reports.ts';
import type { Traffic } from './traffic.ts';

/**
 * A routing protocol as a pure state machine. Its host, be it the daemon or a simulator, feeds it
 * events with a monotonic time, carries out the actions, and sends `deadline` when asked to.
 */
export interface Engine {
  /** The UDP ports of its control traffic. The host listens on every mesh interface. */
  readonly ports: readonly number[];
  readonly needs: Needs;
  readonly reports: Reports;
  handle(event: Event, nowMs: number): Step;
}

/** What an engine asks of its host, beyond datagrams and time. */
export interface Needs {
  /** `load` events. */
  readonly load?: boolean;
  /**
   * `route-in-use` events for each destination or for each next hop, and the fate of frames where
   * the driver tells. An engine that asks only for next hops can do without.
   */
  readonly use?: UseKey;
  /** A `no-route` event for each packet to a mesh address that the engine has set no route for. */
  readonly packets?: boolean;
  readonly tunnel?: Tunnel;
}

export type UseKey = 'destinations' | 'next-hops';

/**
 * A further port, whose datagrams carry programs' packets and get no priority. A payload that comes
 * from it is lent for one step: the engine may change it and send it on, but not keep it.
 */
export interface Tunnel {
  readonly port: number;
  /** What a packet grows by at most, with the outer IP and UDP headers. */
  readonly overheadBytes: number;
}

export interface Step {
  readonly actions: readonly Action[];
  /** Replaces the deadline of the step before. Infinity means none. */
  readonly deadlineMs: number;
}

export type Event =
  | DatagramEvent
  | { readonly type: 'deadline' }
  /** Sent again, with no `interface-down` between, if only the MTU or the network changes. */
  | { readonly type: 'interface-up'; readonly interface: MeshInterface }
  /**
   * With `keepsAddress`, only the carrier has gone. The address is still this node's, and sessions
   * that use it can go on over another interface. The event comes again if the address goes too.
   */
  | { readonly type: 'interface-down'; readonly name: string; readonly keepsAddress?: boolean }
  /** The packet is the engine's now, to pass on, reject or forget. */
  | { readonly type: 'no-route'; readonly packet: Packet }
  | UseEvent
  /** The host cannot send the `route-in-use` events that the engine has asked for. */
  | { readonly type: 'use-unseen' }
  /** The driver has sent frames there, and has given up on none. */
  | { readonly type: 'frame-acked'; readonly nextHop: NextHop }
  /** The driver gave up on a frame. That is a hint only, since a busy link loses frames too. */
  | { readonly type: 'frame-lost'; readonly nextHop: NextHop }
  /** The driver says how fast it sends there. It comes only while there is traffic. */
  | { readonly type: 'bit-rate'; readonly nextHop: NextHop; readonly kbps: number }
  /** The link has just been seen to work both ways. */
  | { readonly type: 'next-hop-confirmed'; readonly nextHop: NextHop }
  /** It has stopped answering, and will soon be confirmed or found to have failed. */
  | { readonly type: 'next-hop-doubted'; readonly nextHop: NextHop }
  /** If the neighbour `isHeard` all the same, the link works one way. */
  | { readonly type: 'next-hop-failed'; readonly nextHop: NextHop; readonly isHeard?: boolean }
  /** A neighbour has sent something from this address of ours. */
  | { readonly type: 'duplicate-address'; readonly address: Address }
  /** Whether a gateway has a way out. Until it is told, an engine takes it that there is one. */
  | { readonly type: 'uplink'; readonly isUp: boolean }
  /** The network of this node's phones and laptops, which it is to announce. */
  | { readonly type: 'client-subnet'; readonly subnet: Prefix | undefined }
  /** The host has given the node service something to say. */
  | { readonly type: 'records-published' }
  /** The answer to `fetch-records`. */
  | { readonly type: 'records-fetched'; readonly payload: Uint8Array }
  /** Somebody has named a node that is not known here. */
  | { readonly type: 'names-wanted' }
  /** Somebody is looking at the map. It comes again for as long as that holds. */
  | { readonly type: 'map-open' }
  | { readonly type: 'load'; readonly sample: LoadSample };

/**
 * Comes with a packet that the host forwards or sends, at most every USE_INTERVAL_MS for each next hop,
 * or for each destination and TTL. So a packet that goes round a loop is seen again.
 */
export interface UseEvent {
  readonly type: 'route-in-use';
  readonly destination: Address;
  readonly traffic: Traffic;
  /** A copy, for an engine that asks for destinations. A large one may be cut short. */
  readonly packet?: Packet;
}

export const USE_INTERVAL_MS = 200;
/** How often a driver is asked about frames. A loss is told the next time, a success the time after. */
export const FEEDBACK_INTERVAL_MS = 50;

export interface DatagramEvent {
  readonly type: 'datagram';
  readonly interface: string;
  readonly port: number;
  readonly source: Address;
  readonly payload: Uint8Array;
  /** When it reached the kernel, on any clock, if the host knows better than the event's own time. */
  readonly arrivedMs?: number;
}

export type Action =
  SendAction | RouteAction | PacketAction | NetworkAction | RecordsAction | WatchAction | LogAction;

export interface SendAction {
  readonly type: 'send';
  readonly interface: string;
  readonly port: number;
  /** BROADCAST, or a neighbour. It goes straight there, whatever the routes say. */
  readonly destination: Address;
  readonly payload: Uint8Array;
  /** What goes first when a node has used up its share of the air. By default, `normal`. */
  readonly priority?: Priority;
}

/** `high` keeps links alive, `normal` serves traffic, and `low` can wait. */
export type Priority = 'high' | 'normal' | 'low';

export type RouteAction =
  | {
      readonly type: 'set-route';
      readonly traffic: Traffic;
      readonly prefix: Prefix;
      readonly nextHop: NextHop;
      /** It is to a network behind some node, and must not displace the host's own networks. */
      readonly isAnnounced?: boolean;
    }
  | { readonly type: 'remove-route'; readonly traffic: Traffic; readonly prefix: Prefix };

export type PacketAction =
  /** Sends it on, along the route via this next hop that an earlier action has set. */
  | { readonly type: 'release'; readonly packet: Packet; readonly nextHop: NextHop }
  /** Gives it to the programs on this node. */
  | { readonly type: 'deliver'; readonly packet: Packet }
  | {
      /** Sends its sender an ICMP error. */
      readonly type: 'reject';
      readonly packet: Packet;
      readonly reason: Rejection;
      /** Whether another engine should search for the destination. By default it should, at once. */
      readonly retry?: 'backed-off' | 'never';
    };

export type NetworkAction =
  /** Packets to these networks that have no route are to come as `no-route` events too. */
  | { readonly type: 'catch-networks'; readonly prefixes: readonly Prefix[] }
  /** Sends it to the node inside a datagram, which is routed like any program's. */
  | { readonly type: 'encapsulate'; readonly packet: Packet; readonly node: Address };

export type RecordsAction =
  /** The node service has other records or names than before. */
  | { readonly type: 'records-changed' }
  /** Asks the node for its own records, by whichever route there is to it. */
  | { readonly type: 'fetch-records'; readonly node: Address };

/** No route was found, or the TTL ran out. */
export type Rejection = 'unreachable' | 'expired';

/** An IPv4 packet of some program's. */
export interface Packet {
  readonly source: Address;
  readonly destination: Address;
  readonly bytes: Uint8Array;
}

/** Takes the place of `use` in the engine's needs. The host may take a moment to follow. */
export interface WatchAction {
  readonly type: 'watch-use';
  readonly by: UseKey;
}

export interface LogAction {
  readonly type: 'log';
  readonly level: 'debug' | 'info' | 'warn';
  readonly message: string;
}

export interface MeshInterface {
  readonly name: string;
  readonly address: Address;
  readonly mtu: number;
  /** The addresses that nodes of the mesh may have. */
  readonly network: Prefix;
  /** A cable takes no air. Anything else is taken for a radio. */
  readonly isWired?: boolean;
}

export interface NextHop {
  readonly interface: string;
  readonly address: Address;
}

export function sameNextHop(a: NextHop | undefined, b: NextHop | undefined): boolean {
  return a?.address === b?.address && a?.interface === b?.interface;
}

/** Identifies the next hop in a Map. */
export function nextHopKey(nextHop: NextHop): string {
  return `${nextHop.address} ${nextHop.interface}`;
}

/** What this node transmitted on its mesh interfaces since the sample before. */
export interface LoadSample {
  /** Own and forwarded traffic. */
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
  /** Those that send data in this direction: packets of over `TCP_CHATTER_BYTES`. */
  readonly tcpSessions: number;
}

/** Acknowledgements fit in this, and so do the window updates of SSH and HTTP/2. */
export const TCP_CHATTER_BYTES = 200;
