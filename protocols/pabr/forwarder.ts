import { type Address, hostPrefix } from '../core/address.ts';
import {
  type Action,
  type NextHop,
  type Packet,
  sameNextHop,
  type UseEvent,
} from '../core/engine.ts';
import { LoopDetector } from '../core/on-demand/loop-detector.ts';
import type { Searches } from '../core/on-demand/searches.ts';
import { SentPackets } from '../core/on-demand/sent-packets.ts';
import type { Maintenance } from './maintenance.ts';
import { isUsable } from './neighbors.ts';
import { RELAY_FLOODS, RINGS } from './parameters.ts';
import type { Rediscovery } from './rediscovery.ts';
import type { Route } from './route-table.ts';
import type { State } from './state.ts';

/**
 * Keeps the host's routes in step with ours, and sees to the packets that they do not cover.
 *
 * A route goes to the host only when its next hop has shown that it hears us. Until then its
 * packets come here and are held, so none is lost to a one-way link or a neighbour that has left.
 */
export class Forwarder {
  private readonly installed = new Map<Address, NextHop>();
  private readonly sent = new SentPackets();
  private readonly loops = new LoopDetector();
  private actions: Action[] = [];

  constructor(
    private readonly state: State,
    private readonly searches: Searches,
    private readonly maintenance: Maintenance,
    private readonly rediscovery: Rediscovery,
  ) {}

  catchPacket(packet: Packet, nowMs: number): void {
    const { table, counters, relays } = this.state;
    const { destination } = packet;
    const route = table.routes.get(destination);
    counters.dataCaught++;
    if (!relays && this.state.local.isRelayed(packet)) {
      counters.dataWithoutRoute++;
      this.maintenance.reportNoRoute(destination, nowMs);
    } else if (route && this.installed.has(destination)) this.release(route, [packet], nowMs);
    else {
      if (route) this.searches.hold(packet, nowMs);
      else this.searches.admit(packet, nowMs);
      this.serveHeld(destination, nowMs);
    }
  }

  noteUse({ destination, packet }: UseEvent, nowMs: number): void {
    const route = this.state.table.routes.get(destination);
    const nextHop = this.installed.get(destination);
    // A killed daemon's route is not watched, so it should not carry traffic.
    if (!route && this.state.local.isInMesh(destination)) this.install(destination, undefined);
    if (!route) return;
    this.use(route, nowMs);
    if (!packet || !nextHop) return;
    if (!this.state.local.isRelayed(packet)) this.rediscovery.noteUse(route, nowMs);
    if (!this.loops.isLooping(packet, nextHop, nowMs)) this.record(packet, nextHop, nowMs);
    else this.maintenance.breakLoop(route.path.nodes[0], destination, nowMs);
  }

  /** What was sent there has arrived. */
  confirm(nextHop: NextHop, nowMs: number): void {
    this.sent.confirm(nextHop, nowMs);
  }

  /** What was sent there last is probably lost. It goes again, on this link or on another. */
  doubt(nextHop: NextHop, nowMs: number): void {
    for (const packet of this.sent.takeBack(nextHop, nowMs)) {
      this.state.counters.dataResent++;
      this.searches.hold(packet, nowMs);
      this.state.table.touched.add(packet.destination);
    }
  }

  /** Searches have failed. For a packet that we relay, those upstream must stop sending such to us. */
  takeRejections(nowMs: number): Action[] {
    const rejections = this.searches.takeRejections();
    for (const { packet } of rejections) {
      if (this.state.local.isRelayed(packet))
        this.maintenance.reportNoRoute(packet.destination, nowMs);
    }
    return rejections;
  }

  flush(nowMs: number): Action[] {
    const { table, neighbors } = this.state;
    if (neighbors.changed.size > 0) {
      for (const { destination, path } of table.routes.values()) {
        if (neighbors.changed.has(path.nodes[0])) table.touched.add(destination);
      }
      neighbors.changed.clear();
    }
    for (const destination of table.touched) this.follow(destination, nowMs);
    table.touched.clear();

    const { actions } = this;
    this.actions = [];
    return actions;
  }

  private follow(destination: Address, nowMs: number): void {
    const route = this.state.table.routes.get(destination);
    const neighbor = route && this.state.firstHopOf(route.path);
    const nextHop = neighbor && isUsable(neighbor) ? neighbor.nextHop : undefined;
    if (!sameNextHop(nextHop, this.installed.get(destination))) this.install(destination, nextHop);
    if (route) this.searches.found(destination, nowMs);
    if (route && nextHop) this.maintenance.noteUsable(route, nowMs);
    this.serveHeld(destination, nowMs);
  }

  private install(destination: Address, nextHop: NextHop | undefined): void {
    const prefix = hostPrefix(destination);
    if (nextHop) {
      this.installed.set(destination, nextHop);
      this.actions.push({ type: 'set-route', traffic: 'all', prefix, nextHop });
    } else {
      this.installed.delete(destination);
      this.actions.push({ type: 'remove-route', traffic: 'all', prefix });
    }
  }

  private serveHeld(destination: Address, nowMs: number): void {
    const { held } = this.searches;
    if (!held.has(destination)) return;
    const route = this.state.table.routes.get(destination);
    if (route) {
      if (this.installed.has(destination)) this.release(route, held.take(destination), nowMs);
      else this.use(route, nowMs);
      return;
    }
    // If we have heard of no route lately, neither have the neighbours.
    const first = this.state.table.routes.size > 0 ? RINGS.first : undefined;
    const ring = this.maintenance.lossOf(destination, nowMs) ? RINGS.repair : first;
    const floods = held.packetsFor(destination).every(this.state.local.isRelayed)
      ? RELAY_FLOODS
      : undefined;
    this.searches.start(destination, nowMs, { ring, floods });
  }

  private release(route: Route, packets: readonly Packet[], nowMs: number): void {
    const nextHop = this.installed.get(route.destination);
    if (!nextHop) return;
    for (const packet of packets) {
      this.actions.push({ type: 'release', packet, nextHop });
      this.record(packet, nextHop, nowMs);
    }
    this.use(route, nowMs);
  }

  private record(packet: Packet, nextHop: NextHop, nowMs: number): void {
    this.sent.record(packet, nextHop, nowMs);
    this.loops.record(packet, nextHop, nowMs);
  }

  private use(route: Route, nowMs: number): void {
    const { table, neighbors, monitor } = this.state;
    const neighbor = this.state.firstHopOf(route.path);
    table.use(route, nowMs);
    if (!neighbor) return;
    neighbors.renew(neighbor, nowMs);
    monitor.watch(neighbor.nextHop, nowMs);
    if (!isUsable(neighbor)) monitor.check(neighbor.nextHop, nowMs);
  }
}
