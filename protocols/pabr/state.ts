import type { Address } from '../core/address.ts';
import { DuplicateAddressDetector } from '../core/duplicate-address.ts';
import { LocalNode } from '../core/local-node.ts';
import { LogBuffer } from '../core/log-buffer.ts';
import { Mismatches } from '../core/mismatches.ts';
import { Outbox } from '../core/outbox.ts';
import type { LinkMonitor } from '../core/probing/link-monitor.ts';
import type { Random } from '../core/random.ts';
import { Counters } from './counters.ts';
import { isUsable, type Neighbor, Neighbors } from './neighbors.ts';
import { PABR_PORT, type PabrParameters } from './parameters.ts';
import type { Path } from './path.ts';
import { PathTable } from './path-table.ts';
import { RetransmissionQueue } from './retransmission-queue.ts';
import { RouteTable } from './route-table.ts';

/** The tables and the means of sending, which all parts of the protocol share. */
export class State {
  readonly counters = new Counters();
  readonly logBuffer = new LogBuffer();
  readonly mismatches = new Mismatches(this.logBuffer);
  readonly duplicateAddresses = new DuplicateAddressDetector(this.mismatches);
  readonly local = new LocalNode();
  readonly neighbors = new Neighbors(this.local);
  readonly outbox = new Outbox(PABR_PORT, this.local, this.counters);
  /** The destinations of the replies that this step has sent for other nodes. */
  readonly offered: Address[] = [];
  readonly paths: PathTable;
  readonly table: RouteTable;
  readonly retransmissions: RetransmissionQueue;

  constructor(
    readonly parameters: PabrParameters,
    /** Otherwise this node is only ever an end of a route. */
    readonly relays: boolean,
    readonly monitor: LinkMonitor,
    readonly random: Random,
  ) {
    this.paths = new PathTable(parameters, this.counters);
    this.table = new RouteTable(parameters, this.paths, this.counters);
    this.retransmissions = new RetransmissionQueue(this.outbox, monitor, random);
  }

  /** Zero while no interface is up, when nothing is sent or received either. */
  get self(): Address {
    return this.local.mainAddress ?? 0;
  }

  get deadlineMs(): number {
    const { table, neighbors, retransmissions, outbox, mismatches } = this;
    const timers = [table, neighbors, retransmissions, outbox, mismatches.byNeighbor];
    return Math.min(...timers.map(({ deadlineMs }) => deadlineMs));
  }

  firstHopOf(path: Path): Neighbor | undefined {
    return this.neighbors.byAddress.get(path.nodes[0]);
  }

  /** When the path was last known to lead to the destination. Traffic that draws no RERR shows that. */
  vouchedMs(path: Path, destination: Address): number {
    const route = this.table.routes.get(destination);
    const neighbor = this.firstHopOf(path);
    const carries = route?.path === path && neighbor && isUsable(neighbor);
    return carries ? Math.max(path.bornMs, route.usedMs) : path.bornMs;
  }

  expire(nowMs: number): void {
    this.neighbors.expire(nowMs);
    this.mismatches.byNeighbor.expire(nowMs);
    if (nowMs < this.table.deadlineMs) return;
    this.table.expire(nowMs);
    this.neighbors.keepOnly(new Set(this.paths.all().map(({ nodes }) => nodes[0])));
  }
}
