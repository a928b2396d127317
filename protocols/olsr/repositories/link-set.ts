import type { Address } from '../../core/address.ts';
import { getOrCreate } from '../../core/collections.ts';
import type { MeshInterface } from '../../core/engine.ts';
import type { SoftState } from '../../core/expiring-map.ts';
import type { OlsrParameters } from '../parameters.ts';
import { type Hello, isValidGroup, LinkType } from '../wire/bodies.ts';
import type { Message } from '../wire/packet.ts';
import { Link } from './link.ts';

/** RFC 3626 §7: link sensing. The version follows the set of symmetric links. */
export class LinkSet implements SoftState {
  version = 0;
  deadlineMs = Infinity;
  private readonly byInterface = new Map<string, Map<Address, Link>>();

  constructor(private readonly parameters: OlsrParameters) {}

  all(): Link[] {
    return [...this.byInterface.values()].flatMap((links) => [...links.values()]);
  }

  get(interfaceName: string, address: Address): Link | undefined {
    return this.byInterface.get(interfaceName)?.get(address);
  }

  receiveHello(
    local: MeshInterface,
    source: Address,
    message: Message,
    hello: Hello,
    nowMs: number,
  ): void {
    // The address has passed to another node, or its node has a new main address.
    const known = this.get(local.name, source);
    if (known && known.neighbor !== message.originator) this.remove(known);

    const link = getOrCreate(
      getOrCreate(this.byInterface, local.name, () => new Map()),
      source,
      () =>
        new Link({ interface: local.name, address: source }, message.originator, this.parameters),
    );
    const listing = hello.groups.find(
      (group) =>
        isValidGroup(group) &&
        group.linkType !== LinkType.unspecified &&
        group.addresses.includes(local.address),
    );
    link.receiveHello(listing?.linkType, hello.intervalMs, message.validityMs, nowMs);
    this.refresh(link, nowMs);
  }

  receivePacket(interfaceName: string, source: Address, sequence: number, nowMs: number): void {
    const link = this.get(interfaceName, source);
    if (!link) return;
    link.receivePacket(sequence, nowMs);
    this.refresh(link, nowMs);
  }

  fail(interfaceName: string, address: Address, nowMs: number): void {
    const link = this.get(interfaceName, address);
    if (!link) return;
    link.fail(nowMs);
    this.refresh(link, nowMs);
  }

  /** The links stay, as lost, so that HELLOs on our other interfaces withdraw them (§7.1.1). */
  failInterface(name: string, nowMs: number): void {
    for (const address of this.byInterface.get(name)?.keys() ?? []) this.fail(name, address, nowMs);
  }

  forgetInterface(name: string): void {
    for (const link of this.byInterface.get(name)?.values() ?? []) this.remove(link);
  }

  expire(nowMs: number): void {
    if (nowMs < this.deadlineMs) return;
    this.deadlineMs = Infinity;
    for (const link of this.all()) {
      if (link.expiresMs <= nowMs) this.remove(link);
      else this.refresh(link, nowMs);
    }
  }

  private refresh(link: Link, nowMs: number): void {
    const wasSymmetric = link.state === 'symmetric';
    this.deadlineMs = Math.min(this.deadlineMs, link.refresh(nowMs));
    if (wasSymmetric !== (link.state === 'symmetric')) this.version++;
  }

  private remove({ nextHop, state }: Link): void {
    this.byInterface.get(nextHop.interface)?.delete(nextHop.address);
    if (state === 'symmetric') this.version++;
  }
}
