import {
  type Address,
  hostPrefix,
  longestMatch,
  type Prefix,
  prefixKey,
} from '../../core/address.ts';
import { type NextHop, type RouteAction, sameNextHop } from '../../core/engine.ts';
import type { Traffic } from '../../core/traffic.ts';
import type { Chooser, NodeLookup } from '../load/chooser.ts';
import type { Repositories } from '../repositories/repositories.ts';
import { cheapestFirstHop } from '../spf/first-hops.ts';
import { ShortestPaths, type Vertex } from '../spf/shortest-paths.ts';
import { type Destination, forEachDestination } from './destinations.ts';

/** Long enough for the parts of a split message to arrive, and to bound the work under churn. */
const TOPOLOGY_DELAY_MS = 50;
/** Load changes all the time, and is seconds old anyway. */
const LOAD_DELAY_MS = 500;

export interface Route extends Partial<Record<Traffic, NextHop>> {
  destination: Destination;
  /** The number of the last search that found it. */
  foundIn: number;
}

/** Turns what the node knows into routes, and says which of them have changed. */
export class RoutingTable {
  /** By prefix key. */
  readonly routes = new Map<number, Route>();
  private readonly paths = new ShortestPaths();
  private searches = 0;
  private networks: readonly Destination[] = [];
  private dueMs = Infinity;
  private routeVersion = 0;
  private loadVersion = 0;

  constructor(
    private readonly state: Repositories,
    /** Without one, this is plain OLSR: one table, and the lowest address of equal next hops. */
    readonly chooser: Chooser | undefined,
  ) {}

  get deadlineMs(): number {
    return Math.min(this.dueMs, this.chooser?.deadlineMs ?? Infinity);
  }

  someNode(matches: (node: Address) => boolean): boolean {
    for (const { destination } of this.routes.values()) {
      if (matches(destination.node.address)) return true;
    }
    return false;
  }

  reaches(node: Address): boolean {
    return this.paths.has(node);
  }

  /** By main address, as of the last calculation. */
  vertexOf(node: Address): Vertex | undefined {
    return this.paths.get(node);
  }

  /** The narrowest route that covers the prefix. None covers our own addresses. */
  lookup(prefix: Prefix): Route | undefined {
    if (prefix.length === 32 && this.state.isOwn(prefix.address)) return undefined;
    const exact = this.routes.get(prefixKey(prefix));
    if (exact) return exact;
    const network = longestMatch(this.networks, prefix);
    return network && this.routes.get(prefixKey(network.prefix));
  }

  readonly nodeFor: NodeLookup = (address) => this.lookup(hostPrefix(address))?.destination.node;

  /** Sets the deadline if anything that routes depend on has changed. */
  noticeChanges(nowMs: number): void {
    if (this.routeVersion !== this.state.routeVersion) {
      this.dueMs = Math.min(this.dueMs, nowMs + TOPOLOGY_DELAY_MS);
    } else if (this.chooser && this.loadVersion !== this.chooser.loads.version) {
      this.dueMs = Math.min(this.dueMs, nowMs + LOAD_DELAY_MS);
    }
  }

  calculate(nowMs: number): RouteAction[] {
    const removed = this.routeVersion === this.state.routeVersion ? [] : this.followTopology();
    this.chooser?.choose(this.paths, this.nodeFor, nowMs);
    this.routeVersion = this.state.routeVersion;
    this.loadVersion = this.chooser?.loads.version ?? 0;
    this.dueMs = Infinity;

    const actions: RouteAction[] = [];
    const assign = (route: Route, traffic: Traffic, nextHop: NextHop | undefined): void => {
      if (sameNextHop(route[traffic], nextHop)) return;
      const { prefix, isAnnounced } = route.destination;
      route[traffic] = nextHop;
      actions.push(
        nextHop
          ? { type: 'set-route', traffic, prefix, nextHop, isAnnounced }
          : { type: 'remove-route', traffic, prefix },
      );
    };
    this.routes.forEach((route) => {
      const { node, directLink, isFarther } = route.destination;
      const choices = this.chooser?.choicesFor(node);
      const fixed =
        directLink ?? (isFarther || !choices ? cheapestFirstHop(node.firstHops) : undefined);
      // Traffic that is neither UDP nor TCP has no congestion control either, and goes with UDP.
      const all = (fixed ?? choices?.udp.link)?.nextHop;
      if (all !== route.all) assign(route, 'all', all);
      if (!choices) return;
      const tcp = (fixed ?? choices.tcp.link)?.nextHop;
      if (all !== route.udp) assign(route, 'udp', all);
      if (tcp !== route.tcp) assign(route, 'tcp', tcp);
    });
    for (const route of removed) {
      for (const traffic of ['udp', 'tcp', 'all'] as const) assign(route, traffic, undefined);
    }
    return actions;
  }

  /** Searches again, and returns the routes whose destination has gone. */
  private followTopology(): Route[] {
    const { state, paths, routes } = this;
    paths.search(state);
    const foundIn = ++this.searches;
    const networks: Destination[] = (this.networks = []);
    let found = 0;
    const gatewayOf = (key: number): Address | undefined =>
      routes.get(key)?.destination.node.address;
    forEachDestination(state, paths, gatewayOf, (destination) => {
      const key = prefixKey(destination.prefix);
      const route = routes.get(key);
      if (route?.foundIn === foundIn) return;
      found++;
      if (destination.prefix.length < 32) networks.push(destination);
      // The host must hear of it if an address passes between a node and an announcement.
      if (!route || route.destination.isAnnounced !== destination.isAnnounced) {
        routes.set(key, { destination, foundIn, all: undefined, udp: undefined, tcp: undefined });
        return;
      }
      route.foundIn = foundIn;
      // An equal one is not kept, since what dies young costs nothing to collect.
      if (!sameWay(route.destination, destination)) route.destination = destination;
    });

    const removed: Route[] = [];
    if (found === routes.size) return removed;
    routes.forEach((route, key) => {
      if (route.foundIn === foundIn) return;
      routes.delete(key);
      removed.push(route);
    });
    return removed;
  }
}

function sameWay(a: Destination, b: Destination): boolean {
  return a.node === b.node && a.directLink === b.directLink && a.isFarther === b.isFarther;
}
