import { type Address, type Prefix, prefixKey } from '../../core/address.ts';
import type { MeshInterface } from '../../core/engine.ts';
import { ExpiringMap, ExpiringTable, type SoftState } from '../../core/expiring-map.ts';
import type { Limits } from '../limits.ts';
import type { OlsrParameters } from '../parameters.ts';
import { Unrest } from '../unrest.ts';
import { DuplicateSet } from './duplicate-set.ts';
import { LinkSet } from './link-set.ts';
import { Neighborhood } from './neighborhood.ts';
import { TopologySet } from './topology-set.ts';

/** RFC 3626 §4: all that a node knows. */
export class Repositories {
  readonly unrest = new Unrest();
  /** The first of our interfaces to come up gives the main address, for as long as it stays. */
  readonly interfaces = new Map<string, MeshInterface>();
  readonly links: LinkSet;
  readonly neighborhood: Neighborhood;
  readonly topology: TopologySet;
  /** §4.1: interface address → main address. */
  readonly aliases: ExpiringMap<Address, Address>;
  /** §12.2: gateway → the networks that it announces, by prefix key. */
  readonly networks: ExpiringTable<Address, number, Prefix>;
  /** Nodes that a neighbour of theirs has just lost. */
  readonly suspects: ExpiringMap<Address, true>;
  readonly duplicates: DuplicateSet;
  /** Our own networks, without the default route while the uplink is down. */
  announced: readonly Prefix[];
  /** As of the last load sample. Without PD-OLSR, it always looks empty. */
  channel = { collisions: 0, isCrowded: false };
  private ownAddresses: readonly Address[] = [];
  private interfacesVersion = 0;
  private readonly neighborInputs: readonly SoftState[];
  private readonly routeInputs: readonly SoftState[];
  /** State whose expiry changes no route, and so can wait for the next event. */
  private readonly bookkeeping: readonly Pick<SoftState, 'expire'>[];

  constructor(
    readonly parameters: OlsrParameters,
    limits: Limits,
  ) {
    this.links = new LinkSet(parameters, limits);
    this.neighborhood = new Neighborhood(this.links, this, limits);
    this.topology = new TopologySet(limits);
    this.aliases = new ExpiringMap({ limit: limits.addresses });
    this.networks = new ExpiringTable({
      same: (a, b) => prefixKey(a) === prefixKey(b),
      limit: limits.addresses,
    });
    this.suspects = new ExpiringMap({ limit: limits.nodes });
    this.duplicates = new DuplicateSet(limits.messages);
    this.announced = parameters.announce;
    const { twoHop, willingness, mprSelectors } = this.neighborhood;
    this.neighborInputs = [this.links, twoHop, willingness, this.aliases];
    this.routeInputs = [...this.neighborInputs, this.topology.links, this.networks, this.suspects];
    this.bookkeeping = [mprSelectors, this.topology.ansns, this.duplicates];
  }

  get mainAddress(): Address | undefined {
    return this.ownAddresses[0];
  }

  /** Changes when the MPRs must be selected again. */
  get neighborVersion(): number {
    return this.neighborInputs.reduce((sum, set) => sum + set.version, this.interfacesVersion);
  }

  /** Changes when a HELLO or TC may have something new to say. */
  get advertisedVersion(): number {
    const { links, neighborhood } = this;
    return this.neighborVersion + links.listingVersion + neighborhood.mprSelectors.version;
  }

  /** Changes when the routes must be calculated again. */
  get routeVersion(): number {
    return this.routeInputs.reduce((sum, set) => sum + set.version, this.interfacesVersion);
  }

  get deadlineMs(): number {
    return this.routeInputs.reduce((first, set) => Math.min(first, set.deadlineMs), Infinity);
  }

  isOwn(address: Address): boolean {
    return this.ownAddresses.includes(address);
  }

  /** RFC 3626 §5.5 */
  mainAddressOf(address: Address): Address {
    return this.aliases.get(address) ?? address;
  }

  addInterface(local: MeshInterface): void {
    if (!this.interfaces.has(local.name)) this.links.forgetInterface(local.name);
    this.interfaces.set(local.name, local);
    this.followInterfaces();
  }

  removeInterface(name: string, nowMs: number): void {
    this.interfaces.delete(name);
    this.links.loseInterface(name, nowMs);
    this.followInterfaces();
  }

  followUplink(isUp: boolean): void {
    this.announced = this.parameters.announce.filter(({ length }) => isUp || length > 0);
    this.interfacesVersion++;
  }

  expire(nowMs: number): void {
    this.unrest.advance(nowMs);
    const expire = (set: Pick<SoftState, 'expire'>): void => set.expire(nowMs);
    this.routeInputs.forEach(expire);
    this.bookkeeping.forEach(expire);
    this.neighborhood.followLinks();
  }

  private followInterfaces(): void {
    this.ownAddresses = [...this.interfaces.values()].map(({ address }) => address);
    this.interfacesVersion++;
  }
}
