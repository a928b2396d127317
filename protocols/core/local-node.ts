import { type Address, contains, isUnicast } from './address.ts';
import type { Event, MeshInterface, NextHop, Packet } from './engine.ts';

/** This node's interfaces, and what they say about addresses. */
export class LocalNode {
  interfaces: readonly MeshInterface[] = [];

  /** What other nodes call this one: the address of the interface that has been up longest. */
  get mainAddress(): Address | undefined {
    return this.interfaces[0]?.address;
  }

  add(added: MeshInterface): void {
    this.interfaces = this.get(added.name)
      ? this.interfaces.map((local) => (local.name === added.name ? added : local))
      : [...this.interfaces, added];
  }

  remove(name: string): void {
    this.interfaces = this.interfaces.filter((local) => local.name !== name);
  }

  /** For an engine that has nothing more to do about interfaces. */
  follow(event: Event): void {
    if (event.type === 'interface-up') this.add(event.interface);
    if (event.type === 'interface-down') this.remove(event.name);
  }

  get(name: string): MeshInterface | undefined {
    return this.interfaces.find((local) => local.name === name);
  }

  readonly isWired = (link: NextHop): boolean => this.get(link.interface)?.isWired ?? false;

  readonly isOwn = (address: Address): boolean =>
    this.interfaces.some((local) => local.address === address);

  readonly isInMesh = (address: Address): boolean =>
    isUnicast(address) && this.interfaces.some(({ network }) => contains(network, address));

  /** For a packet from a network behind this node, we are the source. */
  readonly isRelayed = ({ source }: Packet): boolean =>
    this.isInMesh(source) && !this.isOwn(source);
}
