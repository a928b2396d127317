import { formatAddress } from '../core/address.ts';
import type { Action, Engine, Event, Needs, Step } from '../core/engine.ts';
import { Logbook } from '../core/logbook.ts';
import type { Random } from '../core/random.ts';
import type { Reports } from '../core/reports.ts';
import { Advertiser } from './advertiser.ts';
import { Counters } from './counters.ts';
import { Chooser } from './load/chooser.ts';
import { LoadSet } from './load/load-set.ts';
import type { LoadParameters } from './load/parameters.ts';
import { MprSet } from './mpr.ts';
import { maxJitterMs, OLSR_PORT, type OlsrParameters } from './parameters.ts';
import { Receiver } from './receiver.ts';
import { OlsrReports } from './reports.ts';
import { Repositories } from './repositories/repositories.ts';
import { RoutingTable } from './routing/routing-table.ts';
import { Transmitter } from './transmitter.ts';

/** OLSR (RFC 3626) and, when it is given load parameters, PD-OLSR. */
export class OlsrEngine implements Engine {
  readonly ports = [OLSR_PORT];
  readonly needs: Needs;
  readonly reports: Reports;
  private readonly counters = new Counters();
  private readonly logbook = new Logbook();
  private readonly state: Repositories;
  private readonly loads: LoadSet | undefined;
  private readonly transmitter: Transmitter;
  private readonly advertiser: Advertiser;
  private readonly receiver: Receiver;
  private readonly table: RoutingTable;

  constructor(parameters: OlsrParameters, load: LoadParameters | undefined, random: Random) {
    const { counters, logbook } = this;
    const state = (this.state = new Repositories(parameters));
    const loads = (this.loads = load && new LoadSet(load, state.neighborhood));
    const mprs = new MprSet(state, parameters.mprCoverage);
    this.transmitter = new Transmitter(state.interfaces, maxJitterMs(parameters), random, counters);
    this.advertiser = new Advertiser(parameters, state, mprs, loads, this.transmitter, random);
    this.receiver = new Receiver(state, loads, this.transmitter, counters, logbook);
    this.table = new RoutingTable(state, parameters.announce, loads && new Chooser(loads, random));
    this.reports = new OlsrReports(state, mprs, this.table, counters);
    this.needs = { load: loads !== undefined };
  }

  handle(event: Event, nowMs: number): Step {
    const { state, loads, table, advertiser, transmitter } = this;
    state.expire(nowMs);
    loads?.advertised.expire(nowMs);
    this.apply(event, nowMs);

    for (const { neighbor, symmetric } of state.neighborhood.takeChanges()) {
      this.logbook.info(`neighbour ${formatAddress(neighbor)} is ${symmetric ? 'up' : 'down'}`);
      if (!symmetric) advertiser.hastenTc(nowMs);
    }
    advertiser.advertise(nowMs);
    let actions: Action[] = [...this.logbook.drain(), ...transmitter.flush(nowMs)];

    table.noticeChanges(nowMs);
    // An interface may be back before any delay is over, and its routes must be set afresh then.
    if (table.deadlineMs <= nowMs || event.type === 'interface-down') {
      this.counters.routeCalculations++;
      actions = actions.concat(table.calculate(nowMs));
    }

    const deadlineMs = Math.min(
      state.deadlineMs,
      advertiser.deadlineMs,
      transmitter.deadlineMs,
      table.deadlineMs,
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
        break;
      case 'interface-down':
        this.state.removeInterface(event.name, nowMs);
        break;
      case 'next-hop-failed':
        this.state.links.fail(event.nextHop.interface, event.nextHop.address, nowMs);
        break;
      case 'load':
        this.loads?.local.record(event.sample, nowMs);
        break;
      default:
        break;
    }
    this.state.neighborhood.followLinks();
  }
}
