import type { Address } from '../core/address.ts';
import type { NextHop } from '../core/engine.ts';
import type { NodeList } from '../core/node-list.ts';
import type { Maintenance } from './maintenance.ts';
import { NODE_TRAVERSAL_MS } from './parameters.ts';
import { reversed } from './path.ts';
import type { Route } from './route-table.ts';
import type { State } from './state.ts';
import type { Mark } from './wire.ts';

/**
 * §4: finds loops. Data stays in the kernel, so the marks ride in a message of their own that takes
 * the data's way.
 *
 * The last node of a loop to change its route sets its mark when the loop is already whole. Every
 * hop is acknowledged, so either that mark comes round, or a link of the loop is found broken.
 */
export class Marks {
  /** Destination → when to send a MARK there. */
  private readonly due = new Map<Address, number>();

  constructor(
    private readonly state: State,
    private readonly maintenance: Maintenance,
  ) {}

  get deadlineMs(): number {
    return Math.min(...this.due.values());
  }

  /** The route is in use. A relay waits a moment, since a MARK from upstream may serve it too. */
  check(route: Route, asSource: boolean, nowMs: number): void {
    if (!route.changed) return;
    const { destination } = route;
    const dueMs = asSource ? nowMs : nowMs + NODE_TRAVERSAL_MS;
    this.due.set(destination, Math.min(dueMs, this.due.get(destination) ?? Infinity));
  }

  sendDue(nowMs: number): void {
    const { self, table, counters } = this.state;
    for (const [destination, dueMs] of this.due) {
      if (dueMs > nowMs) continue;
      this.due.delete(destination);
      const route = table.routes.get(destination);
      if (!route?.changed) continue;
      // The destination forwards nothing, so no loop can pass through a route straight to it.
      if (route.path.nodes[0] === destination) route.changed = false;
      else {
        this.passOn(route, [self], [], nowMs);
        counters.marksSent++;
      }
    }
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
    neighbors.hear(nodes[0], from);
    table.learn(nodes, nowMs, nowMs, { spare: true });
    if (local.isOwn(destination)) return;

    const route = this.state.relays ? table.routes.get(destination) : undefined;
    const downstream = route?.path.upTo(destination).find((node) => marks.includes(node));
    if (!route) this.maintenance.reportNoRoute(destination, nowMs);
    else if (downstream !== undefined) this.breakLoop(downstream, destination, nowMs);
    else if (path.length < parameters.maxHops) this.passOn(route, [...path, self], marks, nowMs);
    // Whatever its shape, a way this long is no good. Its cause may be a loop too large to close.
    else this.breakLoop(route.path.nodes[0], destination, nowMs);
  }

  private breakLoop(relay: Address | undefined, destination: Address, nowMs: number): void {
    if (relay === undefined) return;
    this.state.counters.loopsFound++;
    this.maintenance.breakLoop(relay, destination, nowMs);
  }

  private passOn(route: Route, path: NodeList, earlier: readonly Address[], nowMs: number): void {
    const { self, courier } = this.state;
    const neighbor = this.state.firstHopOf(route.path);
    if (!neighbor) return;
    const marks = route.changed ? [...earlier, self] : earlier;
    route.changed = false;
    const { destination } = route;
    courier.send(neighbor.nextHop, { kind: 'mark', destination, path, marks }, nowMs);
  }
}
