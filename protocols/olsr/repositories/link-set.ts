import type { Address } from '../../core/address.ts';
import { getOrCreate } from '../../core/collections.ts';
import { type MeshInterface, type NextHop, nextHopKey } from '../../core/engine.ts';
import { ExpiringMap, type SoftState } from '../../core/expiring-map.ts';
import type { Limits } from '../limits.ts';
import type { OlsrParameters } from '../parameters.ts';
import { lqOf } from '../quality.ts';
import { type Hello, isValidGroup, LinkType } from '../wire/bodies.ts';
import type { Message } from '../wire/packet.ts';
import { Link } from './link.ts';
import { LossMeter } from './loss-meter.ts';

/** A poor link that comes back within this time is not taken for a new and promising one. */
const METER_HOLD_MS = 300_000;

/** RFC 3626 §7: link sensing. The version follows the symmetric links and their costs. */
export class LinkSet implements SoftState {
  version = 0;
  /** Follows all that a HELLO would say of the links. */
  listingVersion = 0;
  deadlineMs = Infinity;
  private doubted: Link[] = [];
  private readonly byInterface = new Map<string, Map<Address, Link>>();
  private readonly pastMeters: ExpiringMap<string, LossMeter>;

  constructor(
    private readonly parameters: OlsrParameters,
    private readonly limits: Limits,
  ) {
    this.pastMeters = new ExpiringMap({ limit: limits.nodes });
  }

  all(): Link[] {
    return [...this.byInterface.values()].flatMap((links) => [...links.values()]);
  }

  get(interfaceName: string, address: Address): Link | undefined {
    return this.byInterface.get(interfaceName)?.get(address);
  }

  /** The links that have fallen silent, or come back after a failure, since the last call. */
  takeDoubted(): Link[] {
    return this.doubted.splice(0);
  }

  /** Undefined if the link is new, and there is no room for it. */
  receiveHello(
    local: MeshInterface,
    source: Address,
    { originator, validityMs }: Message,
    { groups, intervalMs }: Hello,
    nowMs: number,
  ): Link | undefined {
    // The address has passed to another node, or its node has a new main address.
    const known = this.get(local.name, source);
    if (known && known.neighbor !== originator) this.remove(known);
    const links = getOrCreate(this.byInterface, local.name, () => new Map<Address, Link>());
    if (!known && !this.limits.links.admits(links.size)) return undefined;

    const link = getOrCreate(links, source, () =>
      this.create({ interface: local.name, address: source }, originator),
    );
    const listing = groups.find(
      (group) =>
        isValidGroup(group) &&
        group.linkType !== LinkType.unspecified &&
        group.addresses.includes(local.address),
    );
    const quality = listing?.qualities?.[listing.addresses.indexOf(local.address)];
    const nlq = quality === undefined ? undefined : lqOf(quality);
    const isAlone = groups.length === 0;
    link.receiveHello({ listedAs: listing?.linkType, nlq, isAlone, intervalMs, validityMs }, nowMs);
    this.refresh(link, nowMs);
    return link;
  }

  /** Does something to a link, if it is there, and follows what comes of it. */
  update({ interface: name, address }: NextHop, nowMs: number, act: (link: Link) => void): void {
    const link = this.get(name, address);
    if (!link) return;
    act(link);
    this.refresh(link, nowMs);
  }

  /** The links stay, as lost, so that HELLOs on our other interfaces withdraw them (§7.1.1). */
  loseInterface(name: string, nowMs: number): void {
    for (const link of this.byInterface.get(name)?.values() ?? []) {
      link.lose(nowMs);
      this.refresh(link, nowMs);
    }
  }

  forgetInterface(name: string): void {
    for (const link of this.byInterface.get(name)?.values() ?? []) this.remove(link);
  }

  expire(nowMs: number): void {
    if (nowMs < this.deadlineMs) return;
    this.deadlineMs = Infinity;
    this.pastMeters.expire(nowMs);
    for (const link of this.all()) {
      if (link.expiresMs > nowMs) this.refresh(link, nowMs);
      else {
        this.remove(link);
        this.pastMeters.set(nextHopKey(link.nextHop), link.meter, nowMs + METER_HOLD_MS);
      }
    }
  }

  private create(nextHop: NextHop, neighbor: Address): Link {
    const meter = this.pastMeters.get(nextHopKey(nextHop)) ?? new LossMeter();
    return new Link(nextHop, neighbor, meter, this.parameters);
  }

  private refresh(link: Link, nowMs: number): void {
    const { state, quality } = link;
    const changesMs = link.refresh(nowMs);
    if (link.isAdaptive && link.doubtMs <= nowMs) {
      link.doubtMs = Infinity;
      this.doubted.push(link);
    }
    this.deadlineMs = Math.min(
      this.deadlineMs,
      changesMs,
      link.isAdaptive ? link.doubtMs : Infinity,
    );
    if (state === link.state && quality === link.quality) return;
    this.listingVersion++;
    if (state === 'symmetric' || link.state === 'symmetric') this.version++;
  }

  private remove({ nextHop, state }: Link): void {
    this.byInterface.get(nextHop.interface)?.delete(nextHop.address);
    if (state === 'symmetric') this.version++;
  }
}
