import { type Address, hostPrefix } from '../core/address.ts';
import { type Action, type NextHop, type Packet, sameNextHop } from '../core/engine.ts';
import type { Searches } from '../core/on-demand/searches.ts';
import type { Maintenance } from './maintenance.ts';
import type { Marks } from './marks.ts';
import { isUsable } from './neighbors.ts';
import { NODE_TRAVERSAL_MS } from './parameters.ts';
import { isInUse, type Route } from './route-table.ts';
import type { State } from './state.ts';

/** After a loss, the other end's MARK often brings a new way back, and saves a flood. */
const SEARCH_DELAY_MS = 2 * NODE_TRAVERSAL_MS;

/**
 * Keeps the host's routes in step with ours, and sees to the packets that they do not cover.
 *
 * A route goes to the host only when its next hop has shown that it hears us. Until then its
 * packets come here and are held, so none is lost to a one-way link or a neighbour that has left.
 */
export class Forwarder {
  private readonly installed = new Map<Address, NextHop>();
  private actions: Action[] = [];

  constructor(
    private readonly state: State,
    private readonly searches: Searches,
    private readonly maintenance: Maintenance,
    private readonly marks: Marks,
  ) {}

  catchPacket(packet: Packet, nowMs: number): void {
    const { table, counters } = this.state;
    const { destination } = packet;
    counters.dataCaught++;
    if (!this.state.relays && this.isRelayed(packet)) {
      this.drop(destination, 1, nowMs);
      return;
    }
    const route = table.routes.get(destination);
    if (route && this.installed.has(destination)) {
      this.release(route, [packet], nowMs);
      return;
    }
    if (route) this.searches.hold(packet, nowMs);
    else if (this.isRelayed(packet)) this.drop(destination, 1, nowMs);
    else this.searches.admit(packet, nowMs);
    this.serveHeld(destination, nowMs);
  }

  noteUse(destination: Address, nowMs: number): void {
    const route = this.state.table.routes.get(destination);
    if (route) this.use(route, false, nowMs);
    // A killed daemon's route is neither probed nor marked, so it should not carry traffic.
    else if (this.state.local.isInMesh(destination)) this.install(destination, undefined);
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
    if (route && isInUse(route, nowMs)) this.marks.check(route, false, nowMs);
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
      else this.use(route, false, nowMs);
      return;
    }
    this.drop(destination, held.take(destination, this.isRelayed).length, nowMs);
    const delayMs = this.maintenance.lossOf(destination, nowMs) ? SEARCH_DELAY_MS : 0;
    if (held.has(destination)) this.searches.start(destination, nowMs + delayMs);
  }

  private release(route: Route, packets: readonly Packet[], nowMs: number): void {
    const nextHop = this.installed.get(route.destination);
    if (!nextHop) return;
    for (const packet of packets) this.actions.push({ type: 'release', packet, nextHop });
    this.use(route, !packets.every(this.isRelayed), nowMs);
  }

  private use(route: Route, asSource: boolean, nowMs: number): void {
    const { table, watcher } = this.state;
    const neighbor = this.state.firstHopOf(route.path);
    table.use(route, nowMs);
    if (neighbor) watcher.watch(neighbor.nextHop, nowMs);
    if (neighbor?.twoWay) this.marks.check(route, asSource, nowMs);
  }

  /** §5: there is no local repair. */
  private drop(destination: Address, count: number, nowMs: number): void {
    this.state.counters.dataWithoutRoute += count;
    if (count > 0) this.maintenance.reportNoRoute(destination, nowMs);
  }

  /** For a packet from a network behind this node, we are the source. */
  private readonly isRelayed = ({ source }: Packet): boolean =>
    this.state.local.isInMesh(source) && !this.state.local.isOwn(source);
}
