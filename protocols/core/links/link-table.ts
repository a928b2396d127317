import { type MeshInterface, type NextHop, nextHopKey } from '../engine.ts';
import { ExpiringMap } from '../expiring-map.ts';
import { Limit } from '../limit.ts';
import { type Channel, LinkEstimate } from './link-estimate.ts';
import { Mobility } from './mobility.ts';

const MAX_LINKS = 2048;
/** A poor link that comes back within this time is not taken for a new and promising one. */
const MEMORY_MS = 300_000;
const MOBILITY_INTERVAL_MS = 1000;
/** A link that has missed more packets than this is gone, and says no more about movement. */
const MAX_MISSED = 10;
/** A slow broadcast overlaps many fast unicasts, so traffic spoils far more than its share. */
const COLLISIONS_PER_LOAD = 8;

/** A node's one view of its links. Protocols, probes and the driver all add to it. */
export class LinkTable implements Channel {
  readonly counters = { entriesRefused: 0 };
  readonly mobility = new Mobility();
  quietShare = 1;
  private readonly links = new ExpiringMap<string, LinkEstimate>({
    limit: new Limit(MAX_LINKS, this.counters),
  });
  private readonly interfaces = new Map<string, MeshInterface>();

  get(nextHop: NextHop): LinkEstimate | undefined {
    return this.links.get(nextHopKey(nextHop));
  }

  /** The link, which is made if it is new, and remembered from now. */
  touch(nextHop: NextHop, nowMs: number): LinkEstimate {
    this.links.expire(nowMs);
    const isWired = this.interfaces.get(nextHop.interface)?.isWired ?? false;
    const link = this.get(nextHop) ?? new LinkEstimate(nextHop, isWired, this);
    this.keep(link, nowMs);
    return link;
  }

  /** A numbered broadcast has come, from a sender that sends at least every `intervalMs`. */
  hear(link: LinkEstimate, sequence: number, intervalMs: number, nowMs: number): void {
    link.inbound.receive(sequence, intervalMs, link.weight, nowMs);
    this.keep(link, nowMs);
    if (nowMs - this.mobility.updatedMs < MOBILITY_INTERVAL_MS) return;
    const trends = [...this.links.entries.values()].flatMap(({ inbound, weight }) => {
      const missed = inbound.missedAt(nowMs);
      return inbound.isYoung || missed > MAX_MISSED ? [] : inbound.trend(missed * weight);
    });
    this.mobility.update(trends, nowMs);
  }

  /** This node and its neighbours send this share of what the channel can carry. */
  noteLoad(share: number): void {
    this.quietShare = Math.exp(-COLLISIONS_PER_LOAD * Math.min(share, 1));
  }

  interface(name: string): MeshInterface | undefined {
    return this.interfaces.get(name);
  }

  addInterface(local: MeshInterface): void {
    this.interfaces.set(local.name, local);
  }

  removeInterface(name: string): void {
    this.interfaces.delete(name);
    for (const [key, { nextHop }] of this.links.entries) {
      if (nextHop.interface === name) this.links.delete(key);
    }
  }

  private keep(link: LinkEstimate, nowMs: number): void {
    this.links.set(nextHopKey(link.nextHop), link, nowMs + MEMORY_MS);
  }
}
