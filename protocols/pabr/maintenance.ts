import { type Address, formatAddress } from '../core/address.ts';
import { chunks } from '../core/collections.ts';
import type { NextHop } from '../core/engine.ts';
import { ExpiringMap } from '../core/expiring-map.ts';
import { FLOOD_JITTER_MS } from '../core/on-demand/parameters.ts';
import { TokenBucket } from '../core/token-bucket.ts';
import { PATH_DISCOVERY_MS, RERR_RATE } from './parameters.ts';
import type { Path } from './path.ts';
import { isInUse, type Route } from './route-table.ts';
import type { State } from './state.ts';
import { encodeMessage, type Link, type Rerr } from './wire.ts';

const MAX_UNREACHABLE = 64;
/** Packets that were on their way need no RERR each. A lost RERR is repeated after this time. */
const REPORT_AGAIN_MS = 100;

/** How a route in use was lost a moment ago. */
export interface Loss {
  readonly brokenLink: Link | undefined;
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

  /** Links of our own have broken. */
  failLinks(matches: (nextHop: NextHop) => boolean, nowMs: number): void {
    const { self, neighbors, courier, paths, logbook } = this.state;
    courier.cancel(matches);
    for (const neighbor of [...neighbors.byAddress.values()]) {
      if (!matches(neighbor.nextHop)) continue;
      const { address, twoWay } = neighbor;
      neighbors.fail(neighbor, nowMs);
      if (twoWay) logbook.info(`the link to ${formatAddress(address)} is broken`);
      else logbook.complain(address, 'is heard here, but does not answer', nowMs);
      paths.cut(({ nodes, activeLength }) => (nodes[0] === address ? 0 : activeLength));
      const link = [self, address] as const;
      this.broadcast(link, inUse(this.salvage(link, nowMs), nowMs), nowMs);
    }
  }

  /** We were given a packet to relay, and have no route for it. */
  reportNoRoute(destination: Address, nowMs: number): void {
    this.reported.expire(nowMs);
    if (this.reported.has(destination) || !this.reports.take(nowMs)) return;
    this.reported.set(destination, true, nowMs + REPORT_AGAIN_MS);
    this.broadcast(undefined, [destination], nowMs);
  }

  /** §5.3 steps 1 to 4. Only news is passed on, so an RERR needs no number to end its journey. */
  receiveError({ reporter, brokenLink, unreachable }: Rerr, from: NextHop, nowMs: number): void {
    const { self, paths, neighbors, random } = this.state;
    // Our paths may know the sender by a main address that it no longer goes by.
    const names = [reporter, ...neighbors.at(from).map(({ address }) => address)];
    const affected = paths.cut((path) =>
      Math.min(
        brokenLink ? path.lengthBefore(brokenLink, self) : Infinity,
        ...unreachable.flatMap((lost) => names.map((name) => path.lengthWithout(name, lost))),
      ),
    );
    if (affected.length === 0) return;
    const lost = this.salvage(brokenLink, nowMs)
      .filter((route) => unreachable.includes(route.destination) || isInUse(route, nowMs))
      .map(({ destination }) => destination);
    if (!this.state.relays) return;
    if (lost.length > 0 || (brokenLink && affected.some(({ used }) => used))) {
      this.broadcast(brokenLink, lost, nowMs + random() * FLOOD_JITTER_MS);
    }
  }

  /** For a link that an RREQ reports: the flood tells everyone, so no RERR is needed. */
  forgetLink(link: Link, nowMs: number): void {
    const { self, paths } = this.state;
    if (paths.cut((path) => path.lengthBefore(link, self)).length > 0) this.salvage(link, nowMs);
  }

  /** §4: packets for the destination that go by `relay` come back here. */
  breakLoop(relay: Address, destination: Address, nowMs: number): void {
    this.state.paths.cut((path: Path) => path.lengthWithout(relay, destination));
    const lost = this.salvage(undefined, nowMs).map((route) => route.destination);
    if (lost.includes(destination)) this.broadcast(undefined, [destination], nowMs);
  }

  private salvage(brokenLink: Link | undefined, nowMs: number): Route[] {
    const lost = this.state.table.salvage(nowMs);
    for (const destination of inUse(lost, nowMs)) {
      this.losses.set(destination, { brokenLink }, nowMs + PATH_DISCOVERY_MS);
    }
    return lost;
  }

  private broadcast(brokenLink: Link | undefined, lost: readonly Address[], atMs: number): void {
    const { self, outbox, counters } = this.state;
    for (const unreachable of chunks(lost, MAX_UNREACHABLE)) {
      const rerr: Rerr = { kind: 'rerr', reporter: self, brokenLink, unreachable };
      outbox.broadcast(encodeMessage(rerr), atMs);
      counters.errorsSent++;
    }
  }
}

function inUse(routes: readonly Route[], nowMs: number): Address[] {
  return routes.filter((route) => isInUse(route, nowMs)).map(({ destination }) => destination);
}
