import {
  type Address,
  contains,
  formatAddress,
  formatPrefix,
  hostPrefix,
  isAccepted,
  longestMatch,
  type Prefix,
  prefixKey,
} from '../../core/address.ts';
import type { Action, Engine, Event, Needs, Packet, Step } from '../../core/engine.ts';
import { LocalNode } from '../../core/local-node.ts';
import { OwnNetworks } from '../../core/own-networks.ts';
import type { Reports } from '../../core/reports.ts';
import type { NodeService } from '../node-service.ts';
import { KIND } from '../records/parameters.ts';
import { Announcers, type Network } from './announcers.ts';
import { withTunnels } from './reports.ts';
import { Unreachables } from './unreachables.ts';
import { encodeNetworks, innerPacketOf } from './wire.ts';

const CHANGES_TO_NETWORKS: readonly Event['type'][] = ['uplink', 'client-subnet', 'interface-up'];

export interface NetworkParameters {
  readonly announce: readonly Prefix[];
  readonly accept?: readonly Prefix[];
  readonly gateway?: Address;
}

/**
 * Announced networks for an engine that finds routes only to nodes. A packet for one goes inside a
 * datagram to the node that announces it, so its relays need know nothing of the network.
 */
export class NetworksEngine implements Engine {
  readonly ports: readonly number[];
  readonly needs: Needs;
  readonly reports: Reports;
  private readonly local = new LocalNode();
  private readonly own: OwnNetworks;
  private readonly announcers: Announcers;
  private readonly unreachables = new Unreachables();
  private versions = 0;
  private caught = '';

  constructor(
    private readonly inner: Engine,
    { announce, accept, gateway }: NetworkParameters,
    private readonly service: NodeService,
  ) {
    this.ports = inner.ports;
    this.needs = inner.needs;
    this.own = new OwnNetworks(announce);
    const isOwn = (prefix: Prefix): boolean =>
      this.own.prefixes.some((own) => prefixKey(own) === prefixKey(prefix));
    const isWanted = (prefix: Prefix): boolean =>
      !isOwn(prefix) && (!accept || isAccepted(prefix, accept));
    this.announcers = new Announcers(isWanted, gateway);
    this.reports = withTunnels(inner.reports, this.announcers, (target) => this.networkOf(target));
    this.publish();
  }

  handle(event: Event, nowMs: number): Step {
    const { unreachables } = this;
    this.local.follow(event);
    if (event.type === 'uplink' || event.type === 'client-subnet') {
      this.own.follow(event);
      this.publish();
    }
    if (event.type === 'no-route') this.spareSearch(event.packet, nowMs);
    const added = this.followRecords(CHANGES_TO_NETWORKS.includes(event.type));
    const wrapped = event.type === 'no-route' && this.wrap(event.packet);
    if (wrapped) added.push(wrapped);
    const step = this.inner.handle(wrapped ? { type: 'deadline' } : event, nowMs);
    if (this.service.records.isEmpty && added.length === 0) return step;

    const actions = [
      ...added,
      ...step.actions.flatMap((action) => this.passOn(action, nowMs)),
      ...this.searchAgain(nowMs),
      ...this.followRecords(false),
    ];
    return { actions, deadlineMs: Math.min(step.deadlineMs, unreachables.deadlineMs) };
  }

  private publish(): void {
    this.service.own.publish(KIND.networks, encodeNetworks(this.own.prefixes));
  }

  private followRecords(mustLook: boolean): Action[] {
    const { records } = this.service;
    const versions = records.held.version + this.unreachables.version;
    if (versions === this.versions && !mustLook) return [];
    this.versions = versions;
    const { isOwn, isInMesh } = this.local;
    this.announcers.follow(
      records.ofKind(KIND.networks).filter(({ origin }) => !isOwn(origin) && isInMesh(origin)),
      (node) => this.unreachables.has(node),
      this.isCovered,
    );
    const prefixes = [...this.announcers.networks.values()].map(({ prefix }) => prefix);
    const caught = prefixes.map(formatPrefix).join();
    if (caught === this.caught) return [];
    this.caught = caught;
    return [{ type: 'catch-networks', prefixes }];
  }

  private readonly isCovered = (prefix: Prefix): boolean =>
    this.own.covers(prefix) || this.inner.reports.explain(prefix) !== undefined;

  private hasRouteTo(node: Address): boolean {
    return this.inner.reports.explain(hostPrefix(node))?.node === formatAddress(node);
  }

  /**
   * A packet that is only passing through was sent this way by a node that found no way to the announcer.
   * If each relay searched in its turn, it would be held for seconds at every hop.
   */
  private spareSearch(packet: Packet, nowMs: number): void {
    const { local, own } = this;
    const { source } = packet;
    const isFromHere = local.isInMesh(source)
      ? local.isOwn(source)
      : own.covers(hostPrefix(source));
    const node = isFromHere ? undefined : this.wrap(packet)?.node;
    if (node !== undefined && !this.hasRouteTo(node)) this.unreachables.add(node, nowMs);
  }

  /** An empty datagram starts the search, and is dropped where it arrives. */
  private searchAgain(nowMs: number): Action[] {
    const isSettled = (node: Address): boolean =>
      !this.announcers.has(node) || this.hasRouteTo(node);
    return this.unreachables.advance(isSettled, nowMs).map((node) => {
      const packet = { source: 0, destination: node, bytes: new Uint8Array() };
      return { type: 'encapsulate', node, packet };
    });
  }

  private networkOf(target: Prefix): Network | undefined {
    const { address } = target;
    const network = longestMatch(this.announcers.networks.values(), target);
    if (!network || this.announcers.has(address)) return undefined;
    const isNode = this.local.interfaces.some(
      (local) => contains(local.network, address) && local.network.length >= network.prefix.length,
    );
    return isNode ? undefined : network;
  }

  private wrap(packet: Packet): Extract<Action, { type: 'encapsulate' }> | undefined {
    const network = this.networkOf(hostPrefix(packet.destination));
    const node = network && this.announcers.choose(network)?.origin;
    return node === undefined ? undefined : { type: 'encapsulate', packet, node };
  }

  /** If a datagram of ours has found no way, its packet tries another gateway, or its sender is told. */
  private passOn(action: Action, nowMs: number): Action[] {
    const { unreachables } = this;
    if (action.type === 'set-route') unreachables.delete(action.prefix.address);
    if (action.type === 'deliver') unreachables.delete(action.packet.source);
    if (action.type !== 'reject' || !this.local.isOwn(action.packet.source)) return [action];
    const packet = innerPacketOf(action.packet);
    if (!packet) return [action];
    unreachables.add(action.packet.destination, nowMs);
    const changes = this.followRecords(false);
    const again = this.wrap(packet);
    return [...changes, again && !unreachables.has(again.node) ? again : { ...action, packet }];
  }
}
