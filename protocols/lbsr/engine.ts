import { type Address, BROADCAST } from '../core/address.ts';
import type { DatagramEvent, Engine, Event, Needs, Packet, Step } from '../core/engine.ts';
import type { DiscoveryParameters } from '../core/on-demand/parameters.ts';
import { Searches } from '../core/on-demand/searches.ts';
import type { ProbeParameters } from '../core/probing/parameters.ts';
import type { Random } from '../core/random.ts';
import type { Reports } from '../core/reports.ts';
import { overheadBytes } from './data-header.ts';
import { Forwarder } from './forwarder.ts';
import { LoopFinder } from './loop-finder.ts';
import {
  DATA_PORT,
  LBSR_PORT,
  type LbsrParameters,
  TRUSTED_INTERVALS,
  UNKNOWN_DESTINATION_SHARE,
} from './parameters.ts';
import { reportsOf } from './reports.ts';
import { Routes } from './routes.ts';
import { State } from './state.ts';
import { type Body, receiverOf, senderOf } from './wire.ts';

export interface LbsrSettings {
  readonly lbsr: LbsrParameters;
  readonly discovery: DiscoveryParameters;
  readonly probe: ProbeParameters;
}

/**
 * LBSR and C-LBSR. In this folder, a section number without an RFC is one of Unoki and Higaki,
 * "C-LBSR: Chained Loop-Based Source Routing Protocol", and a bare step is one of its §2.1.
 */
export class LbsrEngine implements Engine {
  readonly ports = [LBSR_PORT];
  readonly needs: Needs;
  readonly reports: Reports;
  private readonly state: State;
  private readonly searches: Searches;
  private readonly routes: Routes;
  private readonly finder: LoopFinder;
  private readonly forwarder: Forwarder;
  private deadlineMs = Infinity;

  constructor(
    variant: 'lbsr' | 'c-lbsr',
    { lbsr, discovery, probe }: LbsrSettings,
    relays: boolean,
    random: Random,
  ) {
    const state = (this.state = new State(
      lbsr,
      relays,
      TRUSTED_INTERVALS * probe.intervalMs,
      random,
    ));
    this.searches = new Searches(discovery, UNKNOWN_DESTINATION_SHARE, state.counters, random);
    this.routes = new Routes(state, probe);
    this.finder = new LoopFinder(state, this.routes, this.searches, variant === 'c-lbsr');
    this.forwarder = new Forwarder(state, this.routes, this.searches);
    this.reports = reportsOf(state, this.routes);
    const tunnel = { port: DATA_PORT, overheadBytes: overheadBytes(lbsr.maxHops) };
    this.needs = { packets: true, tunnel };
  }

  handle(event: Event, nowMs: number): Step {
    const { state, searches, routes, finder, forwarder } = this;
    const { links, transmitter, logBuffer, mismatches } = state;
    this.apply(event, nowMs);
    // Most packets set no timer, and tens of thousands may come in a second.
    if (this.isRoutine(event, nowMs)) {
      return { actions: forwarder.takeActions(), deadlineMs: this.deadlineMs };
    }

    links.byNeighbor.expire(nowMs);
    mismatches.byNeighbor.expire(nowMs);
    finder.advance(nowMs);
    // A route that is adopted may need its first check at once, and one that fails a search.
    do {
      routes.advance(nowMs);
      forwarder.followRoutes(nowMs);
    } while (routes.deadlineMs <= nowMs);
    for (const flood of searches.advance(nowMs)) finder.flood(flood, nowMs);

    const actions = [
      ...logBuffer.drain(),
      ...transmitter.flush(nowMs),
      ...forwarder.takeActions(),
      ...searches.takeRejections(),
    ];
    const timers = [links.byNeighbor, mismatches.byNeighbor, transmitter, finder, routes, searches];
    this.deadlineMs = Math.min(...timers.map(({ deadlineMs }) => deadlineMs));
    return { actions, deadlineMs: this.deadlineMs };
  }

  /** Another protocol has searched for it in vain. Loops are costly, and are left until it shows life. */
  presumeGone(destination: Address, nowMs: number): void {
    if (!this.routes.byDestination.has(destination)) this.searches.presumeGone(destination, nowMs);
  }

  /** Whether its route there crosses a one-way link, or may do. */
  isNeededFor(destination: Address): boolean {
    const route = this.routes.byDestination.get(destination);
    return route !== undefined && route.oneWay?.length !== 0;
  }

  /** Another protocol has a route there now. Gives up the packets that were waiting for one. */
  handOver(destination: Address, nowMs: number): Packet[] {
    this.routes.remove(destination);
    this.searches.found(destination, nowMs);
    return this.searches.held.take(destination);
  }

  private apply(event: Event, nowMs: number): void {
    const { local, links } = this.state;
    switch (event.type) {
      case 'datagram':
        if (event.port === DATA_PORT) this.forwarder.receive(event, nowMs);
        else this.receive(event, nowMs);
        break;
      case 'no-route':
        this.forwarder.catchPacket(event.packet, nowMs);
        break;
      case 'interface-up':
        local.add(event.interface);
        this.state.duplicateAddresses.start(nowMs);
        break;
      case 'interface-down':
        local.remove(event.name);
        links.forgetInterface(event.name);
        for (const { destination, loop } of this.routes.byDestination.values()) {
          if (!local.isOwn(loop[0])) this.routes.remove(destination);
        }
        break;
      default:
        break;
    }
  }

  private isRoutine(event: Event, nowMs: number): boolean {
    const { state, routes, searches, deadlineMs } = this;
    if (nowMs >= deadlineMs) return false;
    if (event.type === 'datagram') return event.port === DATA_PORT && state.logBuffer.isEmpty;
    if (event.type !== 'no-route' || routes.deadlineMs < deadlineMs) return false;
    const { destination } = event.packet;
    return routes.byDestination.has(destination) && !searches.held.has(destination);
  }

  private receive(datagram: DatagramEvent, nowMs: number): void {
    const { state, searches, finder, routes } = this;
    const { local, validator, links, transmitter } = state;
    const message = validator.admit(datagram, nowMs);
    if (!message) return;
    const { interface: name, source: from } = datagram;
    const [sender, receiver] = [senderOf(message), receiverOf(message)];
    if (local.isOwn(sender)) return;

    const heardUs = message.kind !== 'lreq' && message.heardFrom === local.get(name)?.address;
    links.hear(sender, { interface: name, address: from }, heardUs, nowMs);
    if (message.kind === 'lconf') finder.overhear(message);
    for (const node of liveNodesOf(message)) searches.hear(node);
    if (receiver !== BROADCAST && !local.isOwn(receiver)) return;
    if (!transmitter.isNew(sender, message.serial, nowMs)) return;

    if (message.kind === 'check') routes.receiveCheck(message, from, nowMs);
    else if (message.kind !== 'lreq') finder.receiveVerdict(message, from, nowMs);
    else {
      searches.demand.heardOf(message.path[0], nowMs);
      finder.receiveRequest(message, from, nowMs);
    }
  }
}

/** Those that the message shows both to hear and to be heard. A deaf node can start a flood too. */
function liveNodesOf(body: Body): readonly Address[] {
  if (body.kind !== 'lreq') return body.loop;
  const isAnnouncement = body.path[0] === body.destination;
  return isAnnouncement ? body.path : body.path.slice(1);
}
