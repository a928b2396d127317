import type { Address } from '../core/address.ts';
import {
  type DatagramEvent,
  type Engine,
  type Event,
  type NextHop,
  sameNextHop,
  type Step,
} from '../core/engine.ts';
import { MessageValidator } from '../core/on-demand/message-validator.ts';
import type { DiscoveryParameters } from '../core/on-demand/parameters.ts';
import { Searches } from '../core/on-demand/searches.ts';
import type { LinkMonitor } from '../core/probing/link-monitor.ts';
import type { Random } from '../core/random.ts';
import type { Reports } from '../core/reports.ts';
import { Discovery } from './discovery.ts';
import { Flooder } from './flooder.ts';
import { Forwarder } from './forwarder.ts';
import { Maintenance } from './maintenance.ts';
import { Marks } from './marks.ts';
import { PABR_PORT, type PabrParameters, UNKNOWN_DESTINATION_SHARE } from './parameters.ts';
import { Rediscovery } from './rediscovery.ts';
import { reportsOf } from './reports.ts';
import { State } from './state.ts';
import { formatWith, type Message } from './wire.ts';

export interface PabrSettings {
  readonly pabr: PabrParameters;
  readonly discovery: DiscoveryParameters;
}

/**
 * PABR. In this folder, a section number without an RFC is one of Huang, Lu, Cui and Yang,
 * "Research of Routing Protocol Based on Path Accumulation for Ad-hoc Networks".
 */
export class PabrEngine implements Engine {
  readonly ports = [PABR_PORT];
  readonly needs = { use: 'destinations', packets: true } as const;
  readonly reports: Reports;
  private readonly state: State;
  private readonly validator: MessageValidator<Message>;
  private readonly searches: Searches;
  private readonly maintenance: Maintenance;
  private readonly discovery: Discovery;
  private readonly flooder: Flooder;
  private readonly rediscovery: Rediscovery;
  private readonly marks: Marks;
  private readonly forwarder: Forwarder;

  constructor(
    { pabr: parameters, discovery }: PabrSettings,
    relays: boolean,
    monitor: LinkMonitor,
    random: Random,
  ) {
    const state = (this.state = new State(parameters, relays, monitor, random));
    const { local, counters, logBuffer } = state;
    this.validator = new MessageValidator(
      formatWith(parameters.maxHops),
      local,
      counters,
      logBuffer,
    );
    this.searches = new Searches(discovery, UNKNOWN_DESTINATION_SHARE, counters, random);
    this.maintenance = new Maintenance(state);
    this.marks = new Marks(state, this.maintenance);
    this.flooder = new Flooder(state);
    this.discovery = new Discovery(
      state,
      this.searches,
      this.maintenance,
      this.marks,
      this.flooder,
    );
    this.rediscovery = new Rediscovery(this.searches, this.discovery, monitor);
    this.forwarder = new Forwarder(state, this.searches, this.maintenance, this.rediscovery);
    this.reports = reportsOf(state);
  }

  /** The destinations that the last step has offered other nodes a route to. */
  get offered(): readonly Address[] {
    return this.state.offered;
  }

  handle(event: Event, nowMs: number): Step {
    const { state, searches, forwarder } = this;
    state.offered.length = 0;
    state.expire(nowMs);
    this.apply(event, nowMs);
    for (const nextHop of state.retransmissions.chase(nowMs)) this.fail(nextHop, nowMs);

    const forwarding = forwarder.flush(nowMs);
    for (const flood of searches.advance(nowMs)) {
      this.discovery.flood(flood, nowMs);
      if (flood.attempt > 0) this.rediscovery.noteFlood(flood.destination, nowMs);
    }
    this.flooder.advance(nowMs);
    const rejections = forwarder.takeRejections(nowMs);
    return {
      actions: [
        ...state.logBuffer.drain(),
        ...state.outbox.flush(nowMs),
        ...forwarding,
        ...rejections,
      ],
      deadlineMs: Math.min(state.deadlineMs, searches.deadlineMs, this.flooder.deadlineMs),
    };
  }

  private apply(event: Event, nowMs: number): void {
    const { local, neighbors, retransmissions } = this.state;
    switch (event.type) {
      case 'datagram':
        this.receive(event, nowMs);
        break;
      case 'no-route':
        this.forwarder.catchPacket(event.packet, nowMs);
        break;
      case 'route-in-use':
        this.forwarder.noteUse(event, nowMs);
        break;
      case 'next-hop-confirmed':
        neighbors.confirm(event.nextHop, nowMs);
        this.forwarder.confirm(event.nextHop, nowMs);
        retransmissions.resend(event.nextHop);
        break;
      case 'next-hop-doubted':
        neighbors.doubt(event.nextHop);
        this.forwarder.doubt(event.nextHop, nowMs);
        break;
      case 'next-hop-failed':
        this.fail(event.nextHop, nowMs);
        break;
      case 'interface-up':
        local.add(event.interface);
        this.state.duplicateAddresses.start(nowMs);
        break;
      case 'interface-down':
        local.remove(event.name);
        this.maintenance.failLinks((nextHop) => nextHop.interface === event.name, nowMs);
        break;
      default:
        break;
    }
  }

  private receive(datagram: DatagramEvent, nowMs: number): void {
    const { retransmissions, neighbors } = this.state;
    const message = this.validator.admit(datagram, nowMs);
    if (!message) return;
    const from = { interface: datagram.interface, address: datagram.source };
    switch (message.kind) {
      case 'rreq':
        this.discovery.receiveRequest(message, from, nowMs);
        break;
      case 'rerr':
        this.maintenance.receiveError(message, from, nowMs);
        break;
      case 'ack':
        if (retransmissions.settle(from, message.sequence)) neighbors.confirm(from, nowMs);
        break;
      case 'rrep':
      case 'mark':
        if (!retransmissions.accept(from, message.sequence, nowMs)) break;
        if (message.kind === 'rrep') this.discovery.receiveReply(message, from, nowMs);
        else this.marks.receive(message, from, nowMs);
        // A node sends these only to one that it has heard.
        neighbors.confirm(from, nowMs);
        break;
    }
  }

  private fail(failed: NextHop, nowMs: number): void {
    this.maintenance.failLinks((nextHop) => sameNextHop(nextHop, failed), nowMs);
  }
}
