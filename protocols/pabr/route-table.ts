import type { Address } from '../core/address.ts';
import { least } from '../core/collections.ts';
import type { NodeList } from '../core/node-list.ts';
import type { Counters } from './counters.ts';
import { IN_USE_MS, type PabrParameters } from './parameters.ts';
import type { Path } from './path.ts';
import type { PathTable } from './path-table.ts';

/** §5.2, figure 5: a route has no next hop of its own. It points at a path. */
export interface Route {
  readonly destination: Address;
  path: Path;
  usedMs: number;
  /** §4: the path has changed since this node last set its mark. */
  changed: boolean;
}

export function isInUse({ usedMs }: Route, nowMs: number): boolean {
  return nowMs - usedMs < IN_USE_MS;
}

/** Chooses a path for every destination that the path table reaches. */
export class RouteTable {
  readonly routes = new Map<Address, Route>();
  /** The destinations whose route has come, moved or gone. Whoever acts on that clears it. */
  readonly touched = new Set<Address>();
  /** Nothing expires before this time. */
  deadlineMs = Infinity;

  constructor(
    private readonly parameters: PabrParameters,
    private readonly paths: PathTable,
    private readonly counters: Counters,
  ) {}

  /** Infinity if there is no route. */
  shortestHops(destination: Address, nowMs: number): number {
    const current = this.routes.get(destination)?.path.hopsTo(destination) ?? Infinity;
    const known = this.paths.to(destination, nowMs).map((path) => path.hopsTo(destination));
    return Math.min(current, ...known);
  }

  /** §5.2 step 3. A spare path gives routes where there are none, and moves no others. */
  learn(nodes: NodeList, bornMs: number, nowMs: number, { spare = false } = {}): Path {
    const path = this.paths.add(nodes, bornMs);
    if (this.paths.evict((old) => this.on(old).some((route) => isInUse(route, nowMs)))) {
      this.salvage(nowMs);
    }
    path.activeNodes.forEach((destination, index) => {
      if (this.paths.expiryOf(path.bornMs, index + 1) <= nowMs) return;
      const current = this.routes.get(destination)?.path;
      const wins =
        !current ||
        (!spare &&
          newestFirst(destination)(path, current) < 0 &&
          index + 1 <= this.shortestHops(destination, nowMs) + this.parameters.lengthSlack);
      if (wins) this.point(destination, path);
    });
    this.expiresBy(this.paths.expiryOf(path.bornMs, 1), nowMs);
    return path;
  }

  /** Of these paths, the newest that is short enough. */
  choose(destination: Address, candidates: readonly Path[]): Path | undefined {
    const shortest = Math.min(...candidates.map((path) => path.hopsTo(destination)));
    const limit = shortest + this.parameters.lengthSlack;
    const short = candidates.filter((path) => path.hopsTo(destination) <= limit);
    return least(short, newestFirst(destination));
  }

  use(route: Route, nowMs: number): void {
    route.usedMs = nowMs;
    route.path.used = true;
  }

  /** The routes that point at the path. */
  on(path: Path): Route[] {
    return path.nodes.flatMap((node) => {
      const route = this.routes.get(node);
      return route?.path === path ? route : [];
    });
  }

  /** §5.3: moves the routes that their paths no longer serve. Returns those that are lost. */
  salvage(nowMs: number): Route[] {
    const lost: Route[] = [];
    for (const route of this.routes.values()) {
      const isStale = Math.max(route.path.bornMs, route.usedMs) < this.paths.staleBeforeMs;
      if (nowMs < this.expiryOf(route) && (!isStale || isInUse(route, nowMs))) continue;
      const { destination } = route;
      const path = this.choose(destination, this.paths.to(destination, nowMs));
      if (path) {
        this.point(destination, path);
        if (isInUse(route, nowMs)) this.counters.routesSalvaged++;
      } else {
        this.routes.delete(destination);
        this.touched.add(destination);
        lost.push(route);
      }
    }
    return lost;
  }

  /** §5.2: the sweep for stale paths. One that a route still uses stays for that route alone. */
  expire(nowMs: number): void {
    if (nowMs < this.deadlineMs) return;
    this.salvage(nowMs);
    this.deadlineMs = Infinity;
    for (const route of this.routes.values()) this.expiresBy(this.expiryOf(route), nowMs);
    for (const path of this.paths.all()) {
      const expiresMs = this.paths.expiryOf(path.bornMs, 1);
      if (expiresMs <= nowMs && this.on(path).length === 0) this.paths.remove(path);
      else this.expiresBy(expiresMs, nowMs);
    }
  }

  /** Traffic vouches for its own destination only, and not for the nodes on the way. */
  private expiryOf({ destination, path, usedMs }: Route): number {
    const hops = path.hopsTo(destination);
    return hops < Infinity ? this.paths.expiryOf(Math.max(path.bornMs, usedMs), hops) : -Infinity;
  }

  /** Moves the destination's route to a path that reaches it. */
  point(destination: Address, path: Path): void {
    const old = this.routes.get(destination);
    const route = old ?? { destination, path, usedMs: -Infinity, changed: true };
    route.changed ||= route.path.upTo(destination).join() !== path.upTo(destination).join();
    route.path = path;
    this.routes.set(destination, route);
    this.touched.add(destination);
    this.deadlineMs = Math.min(this.deadlineMs, this.expiryOf(route));
  }

  private expiresBy(expiresMs: number, nowMs: number): void {
    if (expiresMs > nowMs) this.deadlineMs = Math.min(this.deadlineMs, expiresMs);
  }
}

/**
 * Of equally new paths, the shorter is better. If a later copy of a flood counted as newer, two
 * neighbours would each take the other's copy, and every flood would leave loops.
 */
function newestFirst(destination: Address): (a: Path, b: Path) => number {
  return (a, b) => b.bornMs - a.bornMs || a.hopsTo(destination) - b.hopsTo(destination);
}
