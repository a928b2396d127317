import type { Address } from '../core/address.ts';
import type { Action, Engine, Event, Needs, NextHop, Packet, Step } from '../core/engine.ts';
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
  private primaryDeadlineMs = Infinity;
  private fallbackDeadlineMs = Infinity;

  constructor(
    private readonly primary: Engine,
    private readonly fallback: FallbackEngine,
  ) {
    this.ports = [...primary.ports, ...fallback.ports];
    this.needs = { ...primary.needs, ...fallback.needs };
    this.reports = mergeReports(primary.reports, fallback.reports);
  }

  handle(event: Event, nowMs: number): Step {
    let actions = this.dispatch(event, nowMs);
    if (this.primaryDeadlineMs <= nowMs) {
      actions = actions.concat(this.tellPrimary({ type: 'deadline' }, nowMs));
    }
    if (this.fallbackDeadlineMs <= nowMs) {
      actions = actions.concat(this.tellFallback({ type: 'deadline' }, nowMs));
    }
    return { actions, deadlineMs: Math.min(this.primaryDeadlineMs, this.fallbackDeadlineMs) };
  }

  private dispatch(event: Event, nowMs: number): readonly Action[] {
    switch (event.type) {
      case 'deadline':
        return [];
      case 'datagram':
        if (this.primary.ports.includes(event.port)) return this.tellPrimary(event, nowMs);
        return this.tellFallback(event, nowMs);
      case 'no-route': {
        // It was caught just before its route reached the kernel.
        const nextHop = this.hostRoutes.get(event.packet.destination);
        if (nextHop) return [{ type: 'release', packet: event.packet, nextHop }];
        if (this.fallback.isNeededFor(event.packet.destination))
          return this.tellFallback(event, nowMs);
        return this.tellPrimary(event, nowMs);
      }
      case 'interface-up':
      case 'interface-down':
        return [...this.tellPrimary(event, nowMs), ...this.tellFallback(event, nowMs)];
      default:
        return this.tellPrimary(event, nowMs);
    }
  }

  private tellPrimary(event: Event, nowMs: number): readonly Action[] {
    const { actions, deadlineMs } = this.primary.handle(event, nowMs);
    this.primaryDeadlineMs = deadlineMs;
    const released = actions.flatMap((action) => this.follow(action, nowMs));
    const passedOn = actions.flatMap((action): Action | readonly Action[] => {
      if (action.type !== 'reject') return action;
      const { packet, retry } = action;
      const nextHop = this.hostRoutes.get(packet.destination);
      if (nextHop) return { type: 'release', packet, nextHop };
      if (retry === 'never') return action;
      if (retry === 'backed-off') this.fallback.presumeGone(packet.destination, nowMs);
      return this.tellFallback({ type: 'no-route', packet }, nowMs);
    });
    return released.length > 0 ? passedOn.concat(released) : passedOn;
  }

  private tellFallback(event: Event, nowMs: number): readonly Action[] {
    const { actions, deadlineMs } = this.fallback.handle(event, nowMs);
    this.fallbackDeadlineMs = deadlineMs;
    return actions;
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
    this.fallbackDeadlineMs = nowMs;
    const held = this.fallback.handOver(prefix.address, nowMs);
    return held.map((packet) => ({ type: 'release', packet, nextHop }));
  }
}
