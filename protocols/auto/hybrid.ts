import { type Address, formatPrefix, hostPrefix, type Prefix } from '../core/address.ts';
import type { Action, DatagramEvent, Engine, Event, Needs, Step, UseKey } from '../core/engine.ts';
import { ExpiringMap } from '../core/expiring-map.ts';
import { Limit } from '../core/limit.ts';
import type { LinkTable } from '../core/links/link-table.ts';
import { LocalNode } from '../core/local-node.ts';
import { LogBuffer } from '../core/log-buffer.ts';
import { Mismatches, speaksOtherProtocol } from '../core/mismatches.ts';
import { NestedEngine } from '../core/nested-engine.ts';
import { amendSummary, type Reports } from '../core/reports.ts';
import { Rib } from '../core/rib.ts';
import type { OlsrEngine } from '../olsr/engine.ts';
import type { Standby } from '../olsr/standby.ts';
import type { PabrEngine } from '../pabr/engine.ts';
import { ModeSelector } from './mode.ts';
import { MAX_REPLIES_HELD, REPLY_HOLD_MS } from './parameters.ts';
import { hybridReports } from './reports.ts';

/** The mode is reviewed with the first event after this time. OLSR's own timers see to it that one comes. */
const REVIEW_MS = 1000;

type Source = 'olsr' | 'pabr';

/**
 * OLSR while it can keep up with the mesh, and PABR while it cannot. Both always run, so that a node
 * relays for neighbours in the other mode.
 *
 * A packet that neither will route is rejected at once.
 */
export class HybridEngine implements Engine {
  readonly ports: readonly number[];
  readonly needs: Needs;
  readonly reports: Reports;
  private readonly olsr: OlsrEngine;
  private readonly mode = new ModeSelector();
  private readonly rib = new Rib<Source>((prefix) => this.sourceOf(prefix));
  private readonly local = new LocalNode();
  private readonly logBuffer = new LogBuffer();
  private readonly mismatches = new Mismatches(this.logBuffer);
  /** Destinations that PABR has offered a route to. OLSR's might lead the packets back, and make a loop. */
  private readonly offered = new ExpiringMap<Address, true>({ limit: new Limit(MAX_REPLIES_HELD) });
  private readonly nested: Record<Source, NestedEngine>;
  private useKey: UseKey = 'next-hops';
  private seesUse: boolean;
  private reviewMs = -Infinity;
  private actions: Action[] = [];

  constructor(
    createOlsr: (standby: Standby) => OlsrEngine,
    private readonly pabr: PabrEngine,
    private readonly links: LinkTable,
  ) {
    const olsr = (this.olsr = createOlsr(this.mode));
    this.nested = { olsr: new NestedEngine(olsr), pabr: new NestedEngine(pabr) };
    this.ports = [...olsr.ports, ...pabr.ports];
    this.needs = { ...olsr.needs, packets: true };
    this.seesUse = olsr.needs.use !== undefined;
    const isOnDemand = (prefix: Prefix): boolean => this.sourceOf(prefix) === 'pabr';
    const reports = hybridReports(olsr.reports, pabr.reports, isOnDemand, () => this.mode.report());
    this.reports = amendSummary(reports, { mismatches: this.mismatches });
  }

  handle(event: Event, nowMs: number): Step {
    const { olsr, pabr } = this.nested;
    if (nowMs >= this.reviewMs) this.review(nowMs);
    this.dispatch(event, nowMs);
    if (olsr.isDue(nowMs)) this.tell('olsr', { type: 'deadline' }, nowMs);
    if (pabr.isDue(nowMs)) this.tell('pabr', { type: 'deadline' }, nowMs);
    const actions = this.actions.concat(this.logBuffer.drain());
    this.actions = [];
    return { actions, deadlineMs: Math.min(olsr.deadlineMs, pabr.deadlineMs) };
  }

  private dispatch(event: Event, nowMs: number): void {
    switch (event.type) {
      case 'deadline':
        break;
      case 'datagram':
        if (this.olsr.ports.includes(event.port)) this.tell('olsr', event, nowMs);
        else if (!this.isForeign(event)) this.tell('pabr', event, nowMs);
        else this.mismatches.note(event.source, speaksOtherProtocol('PABR'), nowMs);
        break;
      case 'no-route': {
        const { packet } = event;
        // OLSR is falling behind, so a one-way link is not the likely reason that it has no route.
        if (!this.mode.isCalm) this.keepOffer(packet.destination, nowMs);
        if (this.sourceOf(hostPrefix(packet.destination)) === 'pabr')
          this.tell('pabr', event, nowMs);
        else this.actions.push({ type: 'reject', packet, reason: 'unreachable' });
        break;
      }
      case 'route-in-use':
        this.tell(this.sourceOf(hostPrefix(event.destination)), event, nowMs);
        break;
      case 'use-unseen':
        this.seesUse = false;
        break;
      default:
        this.local.follow(event);
        this.tell('olsr', event, nowMs);
        this.tell('pabr', event, nowMs);
    }
  }

  private tell(source: Source, event: Event, nowMs: number): void {
    const actions = this.nested[source].tell(event, nowMs);
    if (source === 'pabr') for (const to of this.pabr.offered) this.keepOffer(to, nowMs);
    for (const action of actions) {
      const isRoute = action.type === 'set-route' || action.type === 'remove-route';
      if (action.type === 'reject') this.giveUp(action);
      else this.actions.push(...(isRoute ? this.rib.offer(source, action) : [action]));
    }
  }

  /** PABR has found no way there. The source of a relayed packet has been told, and searches itself. */
  private giveUp(rejection: Extract<Action, { type: 'reject' }>): void {
    const { packet } = rejection;
    const isFutile = this.local.isRelayed(packet) || !this.mode.keepsLoops;
    this.dropOffer(packet.destination);
    this.actions.push({ ...rejection, retry: isFutile ? 'never' : 'backed-off' });
  }

  private sourceOf({ address, length }: Prefix): Source {
    const isWanted = this.mode.isOnDemand || this.offered.has(address);
    return isWanted && length === 32 && this.local.isInMesh(address) ? 'pabr' : 'olsr';
  }

  /** In a calm mesh, PABR from a node that has never sent a HELLO means that it runs nothing else. */
  private isForeign({ interface: name, source }: DatagramEvent): boolean {
    if (!this.mode.isCalm || this.mode.isOnDemand || this.local.isOwn(source)) return false;
    return !this.links.get({ interface: name, address: source })?.inbound.hasHeard;
  }

  private keepOffer(destination: Address, nowMs: number): void {
    const { offered, mode } = this;
    const isNew = !offered.has(destination);
    if (mode.isOnDemand || mode.isVetoed) return;
    if (offered.set(destination, true, nowMs + REPLY_HOLD_MS) && isNew) this.followChoice();
  }

  /** OLSR may know a way. */
  private dropOffer(destination: Address): void {
    if (!this.offered.has(destination)) return;
    this.offered.delete(destination);
    this.followChoice();
  }

  private review(nowMs: number): void {
    const { mode, offered, olsr } = this;
    const [wasOnDemand, { version }] = [mode.isOnDemand, offered];
    this.reviewMs = nowMs + REVIEW_MS;
    this.mismatches.byNeighbor.expire(nowMs);
    offered.expire(nowMs);
    mode.update({ links: olsr.links, tcDelayMs: olsr.tcDelayMs, veto: this.findVeto() }, nowMs);
    if (mode.isVetoed)
      for (const destination of offered.entries.keys()) offered.delete(destination);
    if (mode.isOnDemand !== wasOnDemand) {
      const { name, reason } = mode.report();
      this.logBuffer.info(`routing is now ${name}: ${reason}`);
    }
    if (mode.isOnDemand !== wasOnDemand || offered.version !== version) this.followChoice();
  }

  private findVeto(): string | undefined {
    if (!this.seesUse) return 'this node cannot see which routes carry traffic';
    const { rib, local } = this;
    const route = rib.find(
      'olsr',
      ({ prefix, isAnnounced }) => !!isAnnounced || !local.isInMesh(prefix.address),
    );
    return route && `only OLSR can route to ${formatPrefix(route.prefix)}`;
  }

  private followChoice(): void {
    const by = this.mode.isOnDemand || this.offered.entries.size > 0 ? 'destinations' : 'next-hops';
    if (by !== this.useKey) this.actions.push({ type: 'watch-use', by: (this.useKey = by) });
    this.actions.push(...this.rib.review());
  }
}
