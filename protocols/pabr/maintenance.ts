import { type Address, formatAddress } from '../core/address.ts';
import { chunks } from '../core/collections.ts';
import type { NextHop } from '../core/engine.ts';
import { ExpiringMap } from '../core/expiring-map.ts';
import { FLOOD_JITTER_MS } from '../core/on-demand/parameters.ts';
import { TokenBucket } from '../core/token-bucket.ts';
import { detourOf, followDetour } from './detours.ts';
import { PATH_DISCOVERY_MS, RERR_RATE } from './parameters.ts';
import type { Path } from './path.ts';
import { isInUse, type Route } from './route-table.ts';
import type { State } from './state.ts';
import { type Detour, encodeMessage, type Link, type Rerr } from './wire.ts';

const MAX_UNREACHABLE = 64;
/** Packets that were on their way need no RERR each. A lost RERR is repeated after this time. */
const REPORT_AGAIN_MS = 100;

/** How a route in use was lost a moment ago. */
export interface Loss {
  readonly brokenLink: Link | undefined;
  /** The link was ours. So we mend the route, and those upstream have yet to hear of it. */
  isOwn: boolean;
  hasFlooded?: boolean;
}

/** §5.3: broken links, missing routes, and the RERRs that tell of them. */
export class Maintenance {
  private readonly losses = new ExpiringMap<Address, Loss>();
  private readonly reported = new ExpiringMap<Address, true>();
  private readonly reports = new TokenBucket(RERR_RATE, RERR_RATE);

  constructor(private readonly state: State) {}

  lossOf(destination: Address, nowMs: number): Loss | undefined {
    this.losses.expire(nowMs);
    return this.losses.get(destination);
  }

  /** Links of our own have broken. The RERR waits for the repair, so that it can tell of the detour. */
  failLinks(matches: (nextHop: NextHop) => boolean, nowMs: number): void {
    const { self, neighbors, retransmissions, paths, table, logBuffer, counters } = this.state;
    retransmissions.cancel(matches);
    for (const neighbor of [...neighbors.byAddress.values()]) {
      if (!matches(neighbor.nextHop)) continue;
      const { address, twoWay } = neighbor;
      const isOneWay = neighbors.fail(neighbor, nowMs);
      if (isOneWay) logBuffer.complain(address, 'is heard here, but does not answer', nowMs);
      else if (twoWay) logBuffer.info(`the link to ${formatAddress(address)} is broken`);

      const brokenLink = [self, address] as const;
      const broken = [...table.routes.values()].filter(({ path }) => path.nodes[0] === address);
      const wanted = inUse(broken, nowMs);
      for (const destination of wanted) {
        // A backup that fails too is the same break.
        if (this.lossOf(destination, nowMs)?.isOwn) continue;
        this.losses.set(destination, { brokenLink, isOwn: true }, nowMs + PATH_DISCOVERY_MS);
        counters.routesBroken++;
      }
      paths.noteBreak(brokenLink, nowMs);
      paths.cut([address], ({ nodes, activeLength }) => (nodes[0] === address ? 0 : activeLength));
      table.salvage(nowMs);
      if (wanted.length === 0) this.broadcast(brokenLink, [], nowMs);
    }
  }

  /** The route's next hop has answered. If that ends a repair, those upstream are told. */
  noteUsable(route: Route, nowMs: number): void {
    const loss = this.lossOf(route.destination, nowMs);
    if (!loss?.isOwn) return;
    loss.isOwn = false;
    if (!loss.hasFlooded) this.state.counters.routesMendedWithoutFlood++;
    this.broadcast(loss.brokenLink, [], nowMs, detourOf(this.state, route, nowMs));
  }

  /** We were given a packet to relay, and have no route for it. */
  reportNoRoute(destination: Address, nowMs: number): void {
    this.reported.expire(nowMs);
    if (this.reported.has(destination) || !this.reports.take(nowMs)) return;
    this.reported.set(destination, true, nowMs + REPORT_AGAIN_MS);
    this.broadcast(undefined, [destination], nowMs);
  }

  /** §5.3 steps 1 to 4. Only news is passed on, so an RERR needs no number to end its journey. */
  receiveError(rerr: Rerr, from: NextHop, nowMs: number): void {
    const { self, paths, neighbors, table, relays, random } = this.state;
    const { reporter, brokenLink, unreachable } = rerr;
    if (brokenLink && paths.noteBreak(brokenLink, nowMs)) table.salvage(nowMs);
    const moved = followDetour(this.state, rerr, from, nowMs);
    // Our paths may know the sender by a main address that it no longer goes by.
    const names = [reporter, ...neighbors.at(from).map(({ address }) => address)];
    const affected = paths.cut([...(brokenLink ?? []), ...unreachable], (path) =>
      Math.min(
        brokenLink ? path.lengthBefore(brokenLink, self) : Infinity,
        ...unreachable.flatMap((lost) => names.map((name) => path.lengthWithout(name, lost))),
      ),
    );
    if (affected.length === 0 && !moved) return;
    const lost = this.salvage(brokenLink, nowMs)
      .filter((route) => unreachable.includes(route.destination) || isInUse(route, nowMs))
      .map(({ destination }) => destination);
    const isNews = moved ?? (lost.length > 0 || (brokenLink && affected.some(({ used }) => used)));
    if (!relays || !isNews) return;
    const detour = moved && detourOf(this.state, moved, nowMs);
    this.broadcast(brokenLink, lost, nowMs + random() * FLOOD_JITTER_MS, detour);
  }

  /** For a link that an RREQ reports: the flood tells everyone, so no RERR is needed. */
  forgetLink(link: Link, nowMs: number): void {
    const { self, paths } = this.state;
    if (paths.cut(link, (path) => path.lengthBefore(link, self)).length > 0)
      this.salvage(link, nowMs);
  }

  /** The node is mending its route there. Traffic that goes by it may go on, but no more should take that way. */
  avoid(relay: Address, destination: Address, nowMs: number): void {
    const { paths, table } = this.state;
    const route = table.routes.get(destination);
    const kept = route && isInUse(route, nowMs) ? route.path : undefined;
    const lengthLeft = (path: Path): number =>
      path === kept ? path.activeLength : path.lengthWithout(relay, destination);
    if (paths.cut([destination], lengthLeft).length > 0) this.salvage(undefined, nowMs);
  }

  /** §4: packets for the destination that go by `relay` come back here. */
  breakLoop(relay: Address, destination: Address, nowMs: number): void {
    this.state.counters.loopsFound++;
    this.state.paths.cut([destination], (path) => path.lengthWithout(relay, destination));
    const lost = this.salvage(undefined, nowMs).map((route) => route.destination);
    if (lost.includes(destination)) this.broadcast(undefined, [destination], nowMs);
  }

  private salvage(brokenLink: Link | undefined, nowMs: number): Route[] {
    const lost = this.state.table.salvage(nowMs);
    for (const destination of inUse(lost, nowMs)) {
      this.losses.set(destination, { brokenLink, isOwn: false }, nowMs + PATH_DISCOVERY_MS);
    }
    return lost;
  }

  private broadcast(
    brokenLink: Link | undefined,
    lost: readonly Address[],
    atMs: number,
    detour?: Detour,
  ): void {
    const { self, outbox, counters } = this.state;
    for (const unreachable of chunks(lost, MAX_UNREACHABLE)) {
      const rerr: Rerr = { kind: 'rerr', reporter: self, brokenLink, unreachable, detour };
      outbox.broadcast(encodeMessage(rerr), atMs);
      counters.errorsSent++;
    }
  }
}

function inUse(routes: readonly Route[], nowMs: number): Address[] {
  return routes.filter((route) => isInUse(route, nowMs)).map(({ destination }) => destination);
}
