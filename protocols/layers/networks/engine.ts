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
import { amendSummary, type Reports, type RouteReport } from '../../core/reports.ts';
import type { NodeService } from '../node-service.ts';
import { KIND } from '../records/parameters.ts';
import { Announcers, type Network } from './announcers.ts';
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
  private version = 0;
  private caught = '';
  private nowMs = 0;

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
    this.reports = this.amend(inner.reports);
    this.publish();
  }

  handle(event: Event, nowMs: number): Step {
    this.nowMs = nowMs;
    this.local.follow(event);
    if (event.type === 'uplink' || event.type === 'client-subnet') {
      this.own.follow(event);
      this.publish();
    }
    const added = this.followRecords(CHANGES_TO_NETWORKS.includes(event.type));
    const wrapped = event.type === 'no-route' && this.wrap(event.packet);
    if (wrapped) added.push(wrapped);
    const step = this.inner.handle(wrapped ? { type: 'deadline' } : event, nowMs);
    if (this.caught === '' && added.length === 0) return step;
    return { ...step, actions: [...added, ...step.actions.map((action) => this.passOn(action))] };
  }

  private publish(): void {
    this.service.own.publish(KIND.networks, encodeNetworks(this.own.prefixes));
  }

  private followRecords(mustLook: boolean): Action[] {
    const { records } = this.service;
    if (records.held.version === this.version && !mustLook) return [];
    this.version = records.held.version;
    const others = records.ofKind(KIND.networks).filter(({ origin }) => !this.local.isOwn(origin));
    this.announcers.follow(others.filter(({ origin }) => this.local.isInMesh(origin)));
    const prefixes = [...this.announcers.networks.values()].map(({ prefix }) => prefix);
    const caught = prefixes.map(formatPrefix).join();
    if (caught === this.caught) return [];
    this.caught = caught;
    return [{ type: 'catch-networks', prefixes }];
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
    const node = network && this.announcers.choose(network, this.nowMs)?.origin;
    return node === undefined ? undefined : { type: 'encapsulate', packet, node };
  }

  /** If a datagram of ours has found no way, its packet tries another gateway, or its sender is told. */
  private passOn(action: Action): Action {
    if (action.type !== 'reject' || !this.local.isOwn(action.packet.source)) return action;
    const packet = innerPacketOf(action.packet);
    if (!packet) return action;
    this.announcers.noteFailure(action.packet.destination, this.nowMs);
    const again = this.wrap(packet);
    return again && !this.announcers.hasFailed(again.node, this.nowMs)
      ? again
      : { ...action, packet };
  }

  private amend(inner: Reports): Reports {
    const routeTo = (network: Network): RouteReport => {
      const { origin = 0, hops = 0 } = this.announcers.choose(network, this.nowMs) ?? {};
      const [destination, node] = [formatPrefix(network.prefix), formatAddress(origin)];
      return { destination, node, hops, cost: hops, tables: {}, isTunnelled: true };
    };
    const all = (): Network[] => [...this.announcers.networks.values()];
    return {
      ...amendSummary(inner, {}),
      routes() {
        const routes = inner.routes();
        const known = new Set(routes.map(({ destination }) => destination));
        return routes.concat(
          all()
            .map(routeTo)
            .filter(({ destination }) => !known.has(destination)),
        );
      },
      explain: (target) => {
        const [route, network] = [inner.explain(target), this.networkOf(target)];
        if (route ?? !network) return route;
        return { ...routeTo(network), loadRule: null, candidates: [], reasons: {} };
      },
      topology() {
        const topology = inner.topology();
        const heard = all().flatMap(({ prefix, announcers }) =>
          announcers.map(({ origin }) => ({
            node: formatAddress(origin),
            prefix: formatPrefix(prefix),
          })),
        );
        const unique = new Map(
          [...topology.networks, ...heard].map((one) => [`${one.node} ${one.prefix}`, one]),
        );
        return { ...topology, networks: [...unique.values()] };
      },
    };
  }
}
