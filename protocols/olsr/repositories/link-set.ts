import type { Address } from '../../core/address.ts';
import { getOrCreate } from '../../core/collections.ts';
import type { MeshInterface, NextHop } from '../../core/engine.ts';
import type { SoftState } from '../../core/expiring-map.ts';
import type { LinkTable } from '../../core/links/link-table.ts';
import type { Limits } from '../limits.ts';
import type { OlsrParameters } from '../parameters.ts';
import { lqOf } from '../quality.ts';
import { type Hello, isValidGroup, LinkType } from '../wire/bodies.ts';
import type { Message } from '../wire/packet.ts';
import { Link } from './link.ts';

/** RFC 3626 §7: link sensing. The version follows the symmetric links and their costs. */
export class LinkSet implements SoftState {
  version = 0;
  deadlineMs = Infinity;
  private readonly byInterface = new Map<string, Map<Address, Link>>();

  constructor(
    private readonly parameters: OlsrParameters,
    private readonly limits: Limits,
    private readonly table: LinkTable,
  ) {}

  all(): Link[] {
    return [...this.byInterface.values()].flatMap((links) => [...links.values()]);
  }

  get(interfaceName: string, address: Address): Link | undefined {
    return this.byInterface.get(interfaceName)?.get(address);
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

    const nextHop = { interface: local.name, address: source };
    const link = getOrCreate(
      links,
      source,
      () => new Link(this.table.touch(nextHop, nowMs), originator, this.parameters),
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

  receivePacket(from: NextHop, sequence: number, nowMs: number): void {
    this.update(from, nowMs, (link) => link.receivePacket(this.table, sequence, nowMs));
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
    for (const link of this.all()) {
      if (link.expiresMs > nowMs) this.refresh(link, nowMs);
      else this.remove(link);
    }
  }

  private refresh(link: Link, nowMs: number): void {
    const { state, measuredCost } = link;
    this.deadlineMs = Math.min(this.deadlineMs, link.refresh(nowMs));
    const hasChanged = state !== link.state || measuredCost !== link.measuredCost;
    if (hasChanged && (state === 'symmetric' || link.state === 'symmetric')) this.version++;
  }

  private remove({ nextHop, state }: Link): void {
    this.byInterface.get(nextHop.interface)?.delete(nextHop.address);
    if (state === 'symmetric') this.version++;
  }
}
