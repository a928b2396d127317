import type { Address } from '../core/address.ts';
import { getOrCreate } from '../core/collections.ts';
import type { NodeList } from '../core/node-list.ts';
import type { Counters } from './counters.ts';
import { BREAKS_OUTLIVED, FRESH_MS, MAX_HOPS_LIMIT, type PabrParameters } from './parameters.ts';
import { linkKey, Path } from './path.ts';
import type { Link } from './wire.ts';

/** §5.2: the paths that this node has collected, first in and first out. */
export class PathTable {
  /** A path from before this time has probably broken, whatever its lifetime. */
  staleBeforeMs = -Infinity;
  /** When the latest broken links were first heard of, oldest first. */
  private readonly breaks = new Map<string, number>();
  private readonly paths = new Map<string, Path>();
  /** The paths that each node is on, oldest first. */
  private readonly byNode = new Map<Address, Set<Path>>();

  constructor(
    private readonly parameters: PabrParameters,
    private readonly counters: Counters,
  ) {}

  /** Oldest first. */
  all(): Path[] {
    return [...this.paths.values()];
  }

  through(node: Address): Path[] {
    return [...(this.byNode.get(node) ?? [])];
  }

  /** A path that is there already is renewed, and joins the queue again. */
  add(nodes: NodeList, bornMs: number): Path {
    const key = nodes.join();
    const path = this.paths.get(key) ?? new Path(nodes, bornMs);
    // Hearsay from before a cut does not mend it.
    if (bornMs < path.bornMs) return path;
    if (this.paths.has(key)) this.remove(path);
    path.bornMs = bornMs;
    path.activeLength = nodes.length;
    this.paths.set(key, path);
    for (const node of nodes) getOrCreate(this.byNode, node, () => new Set()).add(path);
    return path;
  }

  /**
   * Brings the table back within its size. The oldest unused path goes first, and the newest path
   * goes only if all the others carry traffic. Returns whether one went.
   */
  evict(carriesTraffic: (path: Path) => boolean): boolean {
    if (this.paths.size <= this.parameters.maxPaths) return false;
    const older = this.all();
    const newest = older.pop();
    const victim =
      older.find(({ used }) => !used) ?? older.find((path) => !carriesTraffic(path)) ?? newest;
    if (victim) this.remove(victim);
    this.counters.pathsEvicted++;
    return true;
  }

  remove(path: Path): void {
    path.activeLength = 0;
    this.paths.delete(path.nodes.join());
    for (const node of path.nodes) {
      const others = this.byNode.get(node);
      if (others?.delete(path) && others.size === 0) this.byNode.delete(node);
    }
  }

  /** Shortens the active lengths of paths through these nodes, and returns the paths that this affects. */
  cut(nodes: readonly Address[], lengthLeft: (path: Path) => number): Path[] {
    const candidates = new Set(nodes.flatMap((node) => this.through(node)));
    return [...candidates].filter((path) => {
      const length = lengthLeft(path);
      if (length >= path.activeLength) return false;
      path.activeLength = length;
      if (length === 0) this.remove(path);
      return true;
    });
  }

  /**
   * §3: the faster nodes move, the sooner a path breaks, and few of the breaks are ever reported. So
   * paths age by the breaks that are heard of, and in a mesh that stands still they do not.
   * Returns whether they have aged.
   */
  noteBreak([one, other]: Link, nowMs: number): boolean {
    const { breaks } = this;
    const key = linkKey(one, other);
    if (!breaks.has(key)) breaks.set(key, nowMs);
    const [oldest] = breaks;
    if (!oldest || breaks.size <= BREAKS_OUTLIVED) return false;
    breaks.delete(oldest[0]);
    this.staleBeforeMs = Math.min(oldest[1], nowMs - FRESH_MS);
    return true;
  }

  /** Those that reach the destination, and have not expired for it. */
  to(destination: Address, nowMs: number): Path[] {
    return this.through(destination).filter((path) => {
      const hops = path.hopsTo(destination);
      return (
        hops < Infinity &&
        path.bornMs >= this.staleBeforeMs &&
        nowMs < this.expiryOf(path.bornMs, hops)
      );
    });
  }

  /**
   * Each hop takes a little off the lifetime. A route then expires at the source before it does at
   * the relays, and no packet is sent after a route that has just gone.
   */
  expiryOf(sinceMs: number, hops: number): number {
    return sinceMs + this.parameters.pathLifetimeMs * (1 - (hops - 1) / (2 * MAX_HOPS_LIMIT));
  }
}
