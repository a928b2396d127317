import type { Address } from '../core/address.ts';
import type { NextHop } from '../core/engine.ts';
import type { NodeList } from '../core/node-list.ts';
import type { Maintenance } from './maintenance.ts';
import { reversed } from './path.ts';
import type { Route } from './route-table.ts';
import type { State } from './state.ts';
import type { Mark } from './wire.ts';

/**
 * A MARK takes the data's way, and teaches each node on it the way back (RFC 3561 §6.6.3).
 *
 * It also carries the marks of §4. Release 0.1.0 finds loops by these alone, so they are passed on.
 */
export class Marks {
  constructor(
    private readonly state: State,
    private readonly maintenance: Maintenance,
  ) {}

  /** A relay has answered for the destination, which may therefore know nothing of us. */
  send(destination: Address, nowMs: number): void {
    const { self, table, counters } = this.state;
    const route = table.routes.get(destination);
    if (!route) return;
    this.passOn(route, [self], [], nowMs);
    counters.marksSent++;
  }

  receive({ destination, path, marks }: Mark, from: NextHop, nowMs: number): void {
    const { self, local, neighbors, table, parameters } = this.state;
    const beenHere = path.findIndex(local.isOwn);
    if (beenHere >= 0) {
      this.breakLoop(path[beenHere + 1], destination, nowMs);
      return;
    }

    // The way that it came is a way back, which saves the other end a flood of its own.
    const nodes = reversed(path);
    neighbors.hear(nodes[0], from, nowMs);
    table.learn(nodes, nowMs, nowMs, { spare: true });
    if (local.isOwn(destination)) return;

    const route = this.state.relays ? table.routes.get(destination) : undefined;
    // The data that follows sets off a search, or an RERR.
    if (!route) return;
    const downstream = route.path.upTo(destination).find((node) => marks.includes(node));
    if (downstream !== undefined) this.breakLoop(downstream, destination, nowMs);
    else if (path.length < parameters.maxHops) this.passOn(route, [...path, self], marks, nowMs);
    // Whatever its shape, a way this long is no good. Its cause may be a loop too large to close.
    else this.breakLoop(route.path.nodes[0], destination, nowMs);
  }

  private breakLoop(relay: Address | undefined, destination: Address, nowMs: number): void {
    if (relay !== undefined) this.maintenance.breakLoop(relay, destination, nowMs);
  }

  private passOn(route: Route, path: NodeList, earlier: readonly Address[], nowMs: number): void {
    const { self, retransmissions } = this.state;
    const neighbor = this.state.firstHopOf(route.path);
    if (!neighbor) return;
    const marks = route.changed ? [...earlier, self] : earlier;
    route.changed = false;
    const { destination } = route;
    retransmissions.send(neighbor.nextHop, { kind: 'mark', destination, path, marks }, nowMs);
  }
}
