import type { Address } from '../core/address.ts';
import type { NodeList } from '../core/node-list.ts';
import type { Counters } from './counters.ts';
import { MAX_HOPS_LIMIT, type PabrParameters } from './parameters.ts';
import { Path } from './path.ts';

/** §5.2: the paths that this node has collected, first in and first out. */
export class PathTable {
  private readonly paths = new Map<string, Path>();

  constructor(
    private readonly parameters: PabrParameters,
    private readonly counters: Counters,
  ) {}

  /** Oldest first. */
  all(): Path[] {
    return [...this.paths.values()];
  }

  /** A path that is there already is renewed, and joins the queue again. */
  add(nodes: NodeList, bornMs: number): Path {
    const key = nodes.join();
    const path = this.paths.get(key) ?? new Path(nodes, bornMs);
    // Hearsay from before a cut does not mend it.
    if (bornMs < path.bornMs) return path;
    path.bornMs = bornMs;
    path.activeLength = nodes.length;
    this.paths.delete(key);
    this.paths.set(key, path);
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
  }

  /** Shortens the active lengths, and returns the paths that this affects. */
  cut(lengthLeft: (path: Path) => number): Path[] {
    return this.all().filter((path) => {
      const length = lengthLeft(path);
      if (length >= path.activeLength) return false;
      path.activeLength = length;
      if (length === 0) this.remove(path);
      return true;
    });
  }

  /** Those that reach the destination, and have not expired for it. */
  to(destination: Address, nowMs: number): Path[] {
    return this.all().filter((path) => {
      const hops = path.hopsTo(destination);
      return hops < Infinity && nowMs < this.expiryOf(path.bornMs, hops);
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
