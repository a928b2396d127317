import { type Address, type Prefix, prefixKey } from '../../core/address.ts';
import type { MeshInterface } from '../../core/engine.ts';
import { ExpiringMap, ExpiringTable, type SoftState } from '../../core/expiring-map.ts';
import type { LinkTable } from '../../core/links/link-table.ts';
import { OwnNetworks } from '../../core/own-networks.ts';
import type { Limits } from '../limits.ts';
import { HOLD_INTERVALS, type OlsrParameters } from '../parameters.ts';
import { DuplicateSet } from './duplicate-set.ts';
import { LinkSet } from './link-set.ts';
import { Neighborhood } from './neighborhood.ts';
import { TopologySet } from './topology-set.ts';

/** RFC 3626 §4: all that a node knows. */
export class Repositories {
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
  private readonly ownNetworks: OwnNetworks;
  /** The main address first. It is that of the first interface to come up, for as long as it stays. */
  ownAddresses: readonly Address[] = [];
  /** By interface. One that has only lost its carrier keeps its address, and its sessions. */
  private readonly addresses = new Map<string, Address>();
  private readonly upSinceMs = new Map<string, number>();
  private interfacesVersion = 0;
  private readonly neighborInputs: readonly SoftState[];
  private readonly routeInputs: readonly SoftState[];
  /** State whose expiry changes no route, and so can wait for the next event. */
  private readonly bookkeeping: readonly Pick<SoftState, 'expire'>[];

  constructor(
    readonly parameters: OlsrParameters,
    limits: Limits,
    table: LinkTable,
  ) {
    this.links = new LinkSet(parameters, limits, table);
    this.neighborhood = new Neighborhood(this.links, this, limits);
    this.topology = new TopologySet(limits);
    this.aliases = new ExpiringMap({ limit: limits.addresses });
    this.networks = new ExpiringTable({
      same: (a, b) => prefixKey(a) === prefixKey(b),
      limit: limits.addresses,
    });
    this.suspects = new ExpiringMap({ limit: limits.nodes });
    this.duplicates = new DuplicateSet(limits.messages);
    this.ownNetworks = new OwnNetworks(parameters.announce);
    const { twoHop, willingness, mprSelectors } = this.neighborhood;
    this.neighborInputs = [this.links, twoHop, willingness, this.aliases];
    this.routeInputs = [...this.neighborInputs, this.topology.links, this.networks, this.suspects];
    this.bookkeeping = [mprSelectors, this.topology.ansns, this.duplicates];
  }

  get announced(): readonly Prefix[] {
    return this.ownNetworks.prefixes;
  }

  get mainAddress(): Address | undefined {
    return this.ownAddresses[0];
  }

  /** Changes when the MPRs must be selected again. */
  get neighborVersion(): number {
    return this.neighborInputs.reduce((sum, set) => sum + set.version, this.interfacesVersion);
  }

  /** Changes when a TC may have something new to say. */
  get advertisedVersion(): number {
    const { neighborhood, topology } = this;
    return this.neighborVersion + neighborhood.mprSelectors.version + topology.links.version;
  }

  /** Changes when the routes must be calculated again. */
  get routeVersion(): number {
    const own = this.interfacesVersion + this.neighborhood.pricesVersion;
    return this.routeInputs.reduce((sum, set) => sum + set.version, own);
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

  /** It has not been up for long enough to have heard all its neighbours. */
  isStarting(interfaceName: string, nowMs: number): boolean {
    const upMs = nowMs - (this.upSinceMs.get(interfaceName) ?? nowMs);
    return upMs < HOLD_INTERVALS * this.parameters.helloIntervalMs;
  }

  addInterface(local: MeshInterface, nowMs: number): void {
    if (!this.interfaces.has(local.name)) {
      this.links.forgetInterface(local.name);
      this.upSinceMs.set(local.name, nowMs);
    }
    this.interfaces.set(local.name, local);
    this.addresses.set(local.name, local.address);
    this.followInterfaces();
  }

  removeInterface(name: string, keepsAddress: boolean, nowMs: number): void {
    this.interfaces.delete(name);
    if (!keepsAddress) this.addresses.delete(name);
    this.links.loseInterface(name, nowMs);
    this.followInterfaces();
  }

  followNetworks(event: Parameters<OwnNetworks['follow']>[0]): void {
    this.ownNetworks.follow(event);
    this.interfacesVersion++;
  }

  expire(nowMs: number): void {
    const expire = (set: Pick<SoftState, 'expire'>): void => set.expire(nowMs);
    this.routeInputs.forEach(expire);
    this.bookkeeping.forEach(expire);
    this.neighborhood.followLinks();
  }

  private followInterfaces(): void {
    this.ownAddresses = this.interfaces.size > 0 ? [...this.addresses.values()] : [];
    this.interfacesVersion++;
  }
}
