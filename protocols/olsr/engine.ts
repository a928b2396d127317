import { formatAddress } from '../core/address.ts';
import type { Action, Engine, Event, Needs, Step } from '../core/engine.ts';
import { Logbook } from '../core/logbook.ts';
import { Mismatches } from '../core/mismatches.ts';
import type { Watcher } from '../core/probing/prober.ts';
import type { Random } from '../core/random.ts';
import type { Reports } from '../core/reports.ts';
import { TwinWatch } from '../core/twin-watch.ts';
import { Advertiser } from './advertiser.ts';
import { Composer } from './composer.ts';
import { Counters } from './counters.ts';
import { Learner } from './learner.ts';
import { limitsFor } from './limits.ts';
import { Chooser } from './load/chooser.ts';
import { LoadSet } from './load/load-set.ts';
import type { LoadParameters } from './load/parameters.ts';
import { MprSet } from './mpr.ts';
import { maxJitterMs, OLSR_PORT, type OlsrParameters } from './parameters.ts';
import { Receiver } from './receiver.ts';
import { Repair } from './repair.ts';
import { OlsrReports } from './reports.ts';
import { Repositories } from './repositories/repositories.ts';
import { RoutingTable } from './routing/routing-table.ts';
import { Archive } from './sync/archive.ts';
import { Synchroniser } from './sync/synchroniser.ts';
import { Transmitter } from './transmitter.ts';

/** OLSR (RFC 3626) and, when it is given load parameters, PD-OLSR. */
export class OlsrEngine implements Engine {
  readonly ports = [OLSR_PORT];
  readonly needs: Needs;
  readonly reports: Reports;
  private readonly counters = new Counters();
  private readonly logbook = new Logbook();
  private readonly mismatches = new Mismatches(this.logbook);
  private readonly twins = new TwinWatch(this.mismatches);
  private readonly state: Repositories;
  private readonly loads: LoadSet | undefined;
  private readonly sync: Synchroniser | undefined;
  private readonly transmitter: Transmitter;
  private readonly advertiser: Advertiser;
  private readonly receiver: Receiver;
  private readonly table: RoutingTable;
  private readonly repair: Repair;

  constructor(
    parameters: OlsrParameters,
    load: LoadParameters | undefined,
    watcher: Watcher,
    random: Random,
  ) {
    const { counters, logbook, mismatches } = this;
    const isAdaptive = parameters.timers === 'adaptive';
    const limits = limitsFor(parameters.maxNodes, counters);
    const state = new Repositories(parameters, limits);
    const loads = load && new LoadSet(load, state.neighborhood, limits.nodes);
    const mprs = new MprSet(state, parameters.mprCoverage);
    const composer = new Composer(parameters, state, mprs, random);
    const transmitter = new Transmitter(
      state.interfaces,
      maxJitterMs(parameters),
      random,
      counters,
    );
    const sync = isAdaptive
      ? new Synchroniser(new Archive(limits.parts), composer, transmitter, counters, random)
      : undefined;
    const advertiser = new Advertiser(
      parameters,
      state,
      composer,
      transmitter,
      loads,
      sync,
      random,
    );
    const table = new RoutingTable(state, loads && new Chooser(loads, random));
    const repair = new Repair(state, table, advertiser, watcher, logbook);
    const learner = new Learner({
      parameters,
      state,
      loads,
      sync,
      advertiser,
      composer,
      twins: this.twins,
      repair,
      counters,
      logbook,
      mismatches,
    });

    this.state = state;
    this.loads = loads;
    this.sync = sync;
    this.transmitter = transmitter;
    this.advertiser = advertiser;
    this.table = table;
    this.repair = repair;
    this.receiver = new Receiver(state, learner, transmitter, counters, logbook);
    this.reports = new OlsrReports(state, mprs, table, counters, mismatches);
    this.needs = { load: loads !== undefined, use: isAdaptive ? 'next-hops' : undefined };
  }

  handle(event: Event, nowMs: number): Step {
    const { state, loads, sync, table, advertiser, transmitter } = this;
    state.expire(nowMs);
    loads?.advertised.expire(nowMs);
    sync?.archive.expire(nowMs);
    this.mismatches.byNeighbor.expire(nowMs);
    this.apply(event, nowMs);
    this.repair.probeDoubtedLinks(nowMs);

    for (const { neighbor, symmetric } of state.neighborhood.takeChanges()) {
      this.logbook.info(`neighbour ${formatAddress(neighbor)} is ${symmetric ? 'up' : 'down'}`);
      if (!symmetric) advertiser.hastenTc(nowMs);
    }
    advertiser.advertise(nowMs);
    sync?.advance(nowMs);
    let actions: Action[] = [...this.logbook.drain(), ...transmitter.flush(nowMs)];

    table.noticeChanges(nowMs);
    // An interface may be back before any delay is over, and its routes must be set afresh then.
    // After a failure, a spare next hop is taken before anyone else has heard of it.
    const isUrgent = event.type === 'interface-down' || event.type === 'next-hop-failed';
    if (table.deadlineMs <= nowMs || isUrgent) {
      this.counters.routeCalculations++;
      actions = actions.concat(table.calculate(nowMs));
    }

    const deadlineMs = Math.min(
      state.deadlineMs,
      advertiser.deadlineMs,
      transmitter.deadlineMs,
      table.deadlineMs,
      sync?.deadlineMs ?? Infinity,
    );
    return { actions, deadlineMs };
  }

  private apply(event: Event, nowMs: number): void {
    switch (event.type) {
      case 'datagram':
        this.receiver.receive(event, nowMs);
        break;
      case 'interface-up':
        this.state.addInterface(event.interface);
        this.advertiser.start(nowMs);
        this.twins.start(nowMs);
        break;
      case 'uplink':
        this.state.followUplink(event.isUp);
        this.advertiser.withdrawOldNetworks(nowMs);
        break;
      case 'interface-down':
        this.state.removeInterface(event.name, nowMs);
        break;
      case 'next-hop-failed':
        this.repair.fail(event.nextHop, nowMs);
        break;
      case 'next-hop-confirmed':
        this.repair.confirm(event.nextHop, event.loss, nowMs);
        break;
      case 'route-in-use':
        this.repair.noteUse(event.destination, event.traffic, nowMs);
        break;
      case 'load':
        if (!this.loads) break;
        this.loads.local.record(event.sample, nowMs);
        this.state.channel = { collisions: this.loads.collisions, isCrowded: this.loads.isCrowded };
        break;
      default:
        break;
    }
    this.state.neighborhood.followLinks();
  }
}
