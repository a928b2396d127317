import { formatAddress } from '../core/address.ts';
import { DuplicateAddressDetector } from '../core/duplicate-address.ts';
import type { Action, Engine, Event, Needs, Step } from '../core/engine.ts';
import type { LinkLayer } from '../core/link-layer.ts';
import { LogBuffer } from '../core/log-buffer.ts';
import { Mismatches } from '../core/mismatches.ts';
import type { LinkMonitor } from '../core/probing/link-monitor.ts';
import type { Random } from '../core/random.ts';
import type { Reports } from '../core/reports.ts';
import { Advertiser } from './advertiser.ts';
import { Composer } from './composer.ts';
import { Counters } from './counters.ts';
import { LinkStateDatabase } from './database/database.ts';
import { DatabaseExchange } from './database/exchange.ts';
import { Gaps } from './database/gaps.ts';
import { HelloTimer } from './hello-timer.ts';
import { limitsFor } from './limits.ts';
import { Chooser } from './load/chooser.ts';
import { LoadSet } from './load/load-set.ts';
import type { LoadParameters } from './load/parameters.ts';
import { MessageProcessor } from './message-processor.ts';
import { MprSet } from './mpr.ts';
import { OLSR_PORT, type OlsrParameters } from './parameters.ts';
import { Receiver } from './receiver.ts';
import { Repair } from './repair.ts';
import { OlsrReports } from './reports.ts';
import type { Link } from './repositories/link.ts';
import { Repositories } from './repositories/repositories.ts';
import { RoutingTable } from './routing/routing-table.ts';
import { NO_STANDBY } from './standby.ts';
import { Transmitter } from './transmitter.ts';

/** OLSR (RFC 3626) and, when it is given load parameters, PD-OLSR. */
export class OlsrEngine implements Engine {
  readonly ports = [OLSR_PORT];
  readonly needs: Needs;
  readonly reports: Reports;
  private readonly counters = new Counters();
  private readonly logBuffer = new LogBuffer();
  private readonly mismatches = new Mismatches(this.logBuffer);
  private readonly duplicateAddresses = new DuplicateAddressDetector(this.mismatches);
  private readonly state: Repositories;
  private readonly loads: LoadSet | undefined;
  private readonly exchange: DatabaseExchange | undefined;
  private readonly transmitter: Transmitter;
  private readonly hellos: HelloTimer;
  private readonly advertiser: Advertiser;
  private readonly receiver: Receiver;
  private readonly table: RoutingTable;
  private readonly repair: Repair;

  constructor(
    parameters: OlsrParameters,
    load: LoadParameters | undefined,
    layer: LinkLayer,
    monitor: LinkMonitor,
    random: Random,
    standby = NO_STANDBY,
  ) {
    const { counters, logBuffer, mismatches } = this;
    const isAdaptive = parameters.timers === 'adaptive';
    const limits = limitsFor(parameters.maxNodes, counters);
    const state = new Repositories(parameters, limits, layer.links);
    const loads = load && new LoadSet(load, state.neighborhood, layer.links, limits.nodes);
    const mprs = new MprSet(state, parameters.mprCoverage);
    const composer = new Composer(parameters, state, mprs, random);
    const transmitter = new Transmitter(
      parameters,
      state.interfaces,
      layer.scheduler,
      random,
      counters,
    );
    const table = new RoutingTable(state, loads && new Chooser(loads, random));
    const database = new LinkStateDatabase(limits.parts);
    const gaps = new Gaps(parameters, database, table);
    const exchange = isAdaptive
      ? new DatabaseExchange(database, gaps, composer, transmitter, counters, random)
      : undefined;
    const parts = {
      parameters,
      state,
      mprs,
      composer,
      transmitter,
      loads,
      exchange,
      standby,
      random,
    };
    const hellos = new HelloTimer({ ...parts, database: exchange?.database });
    const advertiser = new Advertiser({ ...parts, hellos });
    const repair = new Repair(state, table, advertiser, monitor, logBuffer);
    const processor = new MessageProcessor({
      ...parts,
      advertiser,
      hellos,
      table,
      duplicateAddresses: this.duplicateAddresses,
      repair,
      counters,
      logBuffer,
      mismatches,
    });

    this.state = state;
    this.loads = loads;
    this.exchange = exchange;
    this.transmitter = transmitter;
    this.hellos = hellos;
    this.advertiser = advertiser;
    this.table = table;
    this.repair = repair;
    this.receiver = new Receiver(state, processor, transmitter, counters, logBuffer);
    this.reports = new OlsrReports(state, mprs, table, counters, mismatches);
    this.needs = { load: loads !== undefined, use: isAdaptive ? 'next-hops' : undefined };
  }

  get links(): Link[] {
    return this.state.links.all();
  }

  /** How long a broken link of ours may stay in the mesh's topology. */
  get tcDelayMs(): number {
    return this.advertiser.delayMs;
  }

  handle(event: Event, nowMs: number): Step {
    const { state, loads, exchange, table, hellos, advertiser, transmitter } = this;
    state.expire(nowMs);
    loads?.advertised.expire(nowMs);
    exchange?.database.expire(nowMs);
    this.mismatches.byNeighbor.expire(nowMs);
    this.apply(event, nowMs);

    for (const { neighbor, symmetric } of state.neighborhood.takeChanges()) {
      this.logBuffer.info(`neighbour ${formatAddress(neighbor)} is ${symmetric ? 'up' : 'down'}`);
      if (!symmetric) advertiser.triggerTc(nowMs);
    }
    advertiser.advance(nowMs);
    hellos.advance(nowMs);
    exchange?.advance(nowMs);
    let actions: Action[] = [...this.logBuffer.drain(), ...transmitter.flush(nowMs)];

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
      hellos.deadlineMs,
      advertiser.deadlineMs,
      transmitter.deadlineMs,
      table.deadlineMs,
      exchange?.deadlineMs ?? Infinity,
    );
    return { actions, deadlineMs };
  }

  private apply(event: Event, nowMs: number): void {
    switch (event.type) {
      case 'datagram':
        this.receiver.receive(event, nowMs);
        break;
      case 'interface-up':
        this.state.addInterface(event.interface, nowMs);
        this.hellos.start(nowMs);
        this.advertiser.start(nowMs);
        this.duplicateAddresses.start(nowMs);
        break;
      case 'uplink':
      case 'client-subnet':
        this.state.followNetworks(event);
        this.advertiser.withdrawOldNetworks(nowMs);
        break;
      case 'interface-down':
        this.state.removeInterface(event.name, event.keepsAddress ?? false, nowMs);
        break;
      case 'next-hop-failed':
        this.repair.fail(event.nextHop, event.isHeard ?? false, nowMs);
        break;
      case 'next-hop-confirmed':
        this.repair.confirm(event.nextHop, nowMs);
        break;
      case 'route-in-use':
        this.repair.noteUse(event.destination, event.traffic, nowMs);
        break;
      case 'load':
        this.loads?.record(event.sample, nowMs);
        break;
      default:
        break;
    }
    this.state.neighborhood.followLinks();
  }
}
