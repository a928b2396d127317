import type { Address } from '../core/address.ts';
import type { Action, Engine, Event, Needs, NextHop, Packet, Step } from '../core/engine.ts';
import { NestedEngine } from '../core/nested-engine.ts';
import type { Reports } from '../core/reports.ts';
import { mergeReports } from './reports.ts';

export interface FallbackEngine extends Engine {
  /** Another engine has a route there now. Gives up the packets that were waiting for one. */
  handOver(destination: Address, nowMs: number): Packet[];
  /** Another engine has searched for it in vain. */
  presumeGone(destination: Address, nowMs: number): void;
  /** It has a route there that the other engine could not find. */
  isNeededFor(destination: Address): boolean;
}

/**
 * One engine for wherever it reaches, and another for the packets that it rejects. The second carries
 * them itself, and so sets no routes in the kernel.
 */
export class AutoEngine implements Engine {
  readonly ports: readonly number[];
  readonly needs: Needs;
  readonly reports: Reports;
  private readonly hostRoutes = new Map<Address, NextHop>();
  private readonly primary: NestedEngine;
  private readonly fallback: NestedEngine<FallbackEngine>;

  constructor(primary: Engine, fallback: FallbackEngine) {
    this.primary = new NestedEngine(primary);
    this.fallback = new NestedEngine(fallback);
    this.ports = [...primary.ports, ...fallback.ports];
    this.needs = { ...primary.needs, ...fallback.needs };
    this.reports = mergeReports(primary.reports, fallback.reports);
  }

  handle(event: Event, nowMs: number): Step {
    let actions = this.dispatch(event, nowMs);
    if (this.primary.isDue(nowMs)) {
      actions = actions.concat(this.tellPrimary({ type: 'deadline' }, nowMs));
    }
    if (this.fallback.isDue(nowMs)) {
      actions = actions.concat(this.fallback.tell({ type: 'deadline' }, nowMs));
    }
    return { actions, deadlineMs: Math.min(this.primary.deadlineMs, this.fallback.deadlineMs) };
  }

  private dispatch(event: Event, nowMs: number): readonly Action[] {
    switch (event.type) {
      case 'deadline':
        return [];
      case 'datagram':
        if (this.primary.engine.ports.includes(event.port)) return this.tellPrimary(event, nowMs);
        return this.fallback.tell(event, nowMs);
      case 'no-route': {
        // It was caught just before its route reached the kernel.
        const nextHop = this.hostRoutes.get(event.packet.destination);
        if (nextHop) return [{ type: 'release', packet: event.packet, nextHop }];
        if (this.fallback.engine.isNeededFor(event.packet.destination))
          return this.fallback.tell(event, nowMs);
        return this.tellPrimary(event, nowMs);
      }
      case 'interface-up':
      case 'interface-down':
        return [...this.tellPrimary(event, nowMs), ...this.fallback.tell(event, nowMs)];
      default:
        return this.tellPrimary(event, nowMs);
    }
  }

  private tellPrimary(event: Event, nowMs: number): readonly Action[] {
    const actions = this.primary.tell(event, nowMs);
    const released = actions.flatMap((action) => this.follow(action, nowMs));
    const passedOn = actions.flatMap((action): Action | readonly Action[] => {
      if (action.type !== 'reject') return action;
      const { packet, retry } = action;
      const nextHop = this.hostRoutes.get(packet.destination);
      if (nextHop) return { type: 'release', packet, nextHop };
      if (retry === 'never') return action;
      if (retry === 'backed-off') this.fallback.engine.presumeGone(packet.destination, nowMs);
      return this.fallback.tell({ type: 'no-route', packet }, nowMs);
    });
    return released.length > 0 ? passedOn.concat(released) : passedOn;
  }

  private follow(action: Action, nowMs: number): Action[] {
    if (action.type !== 'set-route' && action.type !== 'remove-route') return [];
    const { traffic, prefix } = action;
    if (traffic !== 'all' || prefix.length < 32) return [];
    if (action.type === 'remove-route') {
      this.hostRoutes.delete(prefix.address);
      return [];
    }
    const { nextHop } = action;
    this.hostRoutes.set(prefix.address, nextHop);
    this.fallback.deadlineMs = nowMs;
    const held = this.fallback.engine.handOver(prefix.address, nowMs);
    return held.map((packet) => ({ type: 'release', packet, nextHop }));
  }
}
