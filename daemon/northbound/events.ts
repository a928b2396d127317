import { formatAddress, formatPrefix } from '../../protocols/core/address.ts';
import type { LogAction, RouteAction } from '../../protocols/core/engine.ts';
import type { MeshEvent } from '../model/control-protocol.ts';

const KEPT_OF_EACH_TYPE = 25;

/** What has lately happened, for the map, and what happens from now on, for `manetctl watch`. */
export class EventFeed {
  readonly listeners = new Set<(event: MeshEvent) => void>();
  /** Kept apart, or a burst of routes would push out the broken link that caused it. */
  private readonly kept: Record<MeshEvent['type'], MeshEvent[]> = { log: [], route: [] };

  /** Newest first. */
  get recent(): MeshEvent[] {
    const { log, route } = this.kept;
    return [...log, ...route].sort((a, b) => a.timeMs - b.timeMs).reverse();
  }

  log(level: LogAction['level'] | 'error', message: string): void {
    this.publish({ type: 'log', timeMs: Date.now(), level, message });
  }

  route(action: RouteAction): void {
    const { traffic, prefix } = action;
    // The main table follows the UDP table, and a destination that goes leaves every table.
    if (traffic === 'udp' || (traffic === 'tcp' && action.type === 'remove-route')) return;
    const destination = formatPrefix(prefix);
    const nextHop = action.type === 'set-route' ? formatAddress(action.nextHop.address) : null;
    const route = `the ${traffic === 'tcp' ? 'TCP ' : ''}route to ${destination.replace('/32', '')}`;
    const message = `${route} is ${nextHop === null ? 'gone' : `via ${nextHop}`}`;
    this.publish({ type: 'route', timeMs: Date.now(), message, destination, traffic, nextHop });
  }

  private publish(event: MeshEvent): void {
    const kept = this.kept[event.type];
    if (!followsMainTable(event, kept.at(-1)) && kept.push(event) > KEPT_OF_EACH_TYPE) kept.shift();
    for (const listener of this.listeners) listener(event);
  }
}

/** Most TCP routes only repeat what the main table has just said. */
function followsMainTable(event: MeshEvent, last: MeshEvent | undefined): boolean {
  if (event.type !== 'route' || last?.type !== 'route') return false;
  return event.destination === last.destination && event.nextHop === last.nextHop;
}
