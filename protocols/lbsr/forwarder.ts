import { type Address, BROADCAST, isUnicast } from '../core/address.ts';
import type { Action, DatagramEvent, Packet } from '../core/engine.ts';
import { ageByOneHop, readPacket } from '../core/ipv4.ts';
import type { Fault } from '../core/on-demand/message-validator.ts';
import type { Searches } from '../core/on-demand/searches.ts';
import { nextSequence, randomSequence } from '../core/sequence.ts';
import {
  COUNT_AT,
  headerBytes,
  headerFault,
  identityOf,
  POSITION_AT,
  routeNode,
  setSerial,
} from './data-header.ts';
import { nodeAt } from './loop.ts';
import { DATA_PORT } from './parameters.ts';
import type { Route, Routes } from './routes.ts';
import type { State } from './state.ts';

/** A packet may overtake the Lconf that brings the way back. Its reply waits, to save a flood. */
const REPLY_DELAY_MS = 100;
const REMEMBERED_PACKETS = 1024;

/** Carries programs' packets: from their source, over each relay, and into their destination. */
export class Forwarder {
  private actions: Action[] = [];
  private serial: number;
  /** Oldest first. */
  private readonly seen = new Set<number>();
  /** The last node that sent us a packet, although we have no route to it. */
  private caller = { address: 0, atMs: -Infinity };

  constructor(
    private readonly state: State,
    private readonly routes: Routes,
    private readonly searches: Searches,
  ) {
    this.serial = randomSequence(state.random);
  }

  /** A route that has not been proven lately is checked first, so that no packet is lost to it. */
  catchPacket(packet: Packet, nowMs: number): void {
    const { routes, searches } = this;
    const route = routes.byDestination.get(packet.destination);
    this.state.counters.dataCaught++;
    if (!route) {
      searches.admit(packet, nowMs);
      this.search(packet.destination, nowMs);
    } else if (routes.use(route, nowMs)) this.originate(route, packet, nowMs);
    else searches.hold(packet, nowMs);
  }

  receive({ source, payload }: DatagramEvent, nowMs: number): void {
    const { parameters, validator } = this.state;
    const fault = headerFault(payload, parameters.maxHops) ?? this.passOn(payload, nowMs);
    if (fault) validator.refuse(fault, source, nowMs);
  }

  /** Sees to the packets that are held for routes that have come, gone or been proven. */
  followRoutes(nowMs: number): void {
    const { routes, searches } = this;
    for (const destination of routes.touched) {
      const route = routes.byDestination.get(destination);
      if (!route) {
        this.search(destination, nowMs);
        continue;
      }
      searches.found(destination, nowMs);
      if (!searches.held.has(destination) || !routes.use(route, nowMs)) continue;
      for (const packet of searches.held.take(destination)) this.originate(route, packet, nowMs);
    }
    routes.touched.clear();
  }

  takeActions(): Action[] {
    const { actions } = this;
    this.actions = [];
    return actions;
  }

  private search(destination: Address, nowMs: number): void {
    const { searches, caller } = this;
    const notBeforeMs = caller.address === destination ? caller.atMs + REPLY_DELAY_MS : nowMs;
    if (searches.held.has(destination)) searches.start(destination, notBeforeMs);
  }

  private originate({ header, loop }: Route, { bytes }: Packet, nowMs: number): void {
    const datagram = new Uint8Array(header.length + bytes.length);
    datagram.set(header);
    datagram.set(bytes, header.length);
    setSerial(datagram, (this.serial = nextSequence(this.serial)));
    this.transmit(nodeAt(loop, 1), datagram, nowMs);
    this.state.counters.dataSent++;
  }

  private passOn(datagram: Uint8Array, nowMs: number): Fault | undefined {
    const { local, counters } = this.state;
    const position = datagram[POSITION_AT] ?? 0;
    const count = datagram[COUNT_AT] ?? 0;
    if (!local.isOwn(routeNode(datagram, position)) || this.isCopy(datagram)) return undefined;

    const packet = readPacket(datagram.subarray(headerBytes(count)));
    if (!packet) return 'malformedPackets';
    // The route is no tunnel into its last node's loopback or other networks.
    if (packet.destination !== routeNode(datagram, count - 1)) return 'misdirectedData';
    if (position === count - 1) return this.deliver(packet, routeNode(datagram, 0), nowMs);

    const next = routeNode(datagram, position + 1);
    if (!local.isInMesh(next)) return 'foreignPaths';
    if (!this.state.relays) counters.dataWithoutRoute++;
    else if (ageByOneHop(packet)) {
      datagram[POSITION_AT] = position + 1;
      this.transmit(next, datagram, nowMs);
      counters.dataRelayed++;
    } else {
      this.actions.push({ type: 'reject', packet, reason: 'expired' });
      counters.dataExpired++;
    }
    return undefined;
  }

  /** Between nodes that share two channels, broadcasts would double at every hop. */
  private isCopy(datagram: Uint8Array): boolean {
    if (this.state.local.interfaces.length < 2) return false;
    const { seen } = this;
    const identity = identityOf(datagram);
    if (seen.has(identity)) return true;
    if (seen.add(identity).size > REMEMBERED_PACKETS) seen.delete(seen.values().next().value ?? 0);
    return false;
  }

  private deliver(packet: Packet, origin: Address, nowMs: number): Fault | undefined {
    const { local, counters } = this.state;
    if (!isUnicast(packet.source) || local.isOwn(packet.source)) return 'misdirectedData';
    if (!this.routes.byDestination.has(origin)) this.caller = { address: origin, atMs: nowMs };
    this.actions.push({ type: 'deliver', packet });
    counters.dataDelivered++;
    return undefined;
  }

  private transmit(next: Address, payload: Uint8Array, nowMs: number): void {
    const { local, links } = this.state;
    const nextHop = links.unicastTo(next, nowMs);
    const destination = nextHop?.address ?? BROADCAST;
    for (const { name } of local.interfaces) {
      if (nextHop && nextHop.interface !== name) continue;
      this.actions.push({ type: 'send', interface: name, port: DATA_PORT, destination, payload });
    }
  }
}
