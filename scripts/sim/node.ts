import {
  type Address,
  hostPrefix,
  longestMatch,
  type Prefix,
  prefixKey,
} from '../../protocols/core/address.ts';
import type {
  Action,
  Engine,
  Event,
  LoadSample,
  NextHop,
  Packet,
  SendAction,
  UseKey,
} from '../../protocols/core/engine.ts';
import { USE_INTERVAL_MS } from '../../protocols/core/engine.ts';
import { ageByOneHop, ttlOf } from '../../protocols/core/ipv4.ts';
import type { Traffic } from '../../protocols/core/traffic.ts';
import type { Radio } from '../lab/topology.ts';

export interface World {
  readonly nowMs: number;
  at(timeMs: number, task: () => void): void;
  transmit(sender: VirtualNode, datagram: SendAction): void;
  carry(sender: VirtualNode, nextHop: NextHop, packet: Packet): void;
  conclude(packet: Packet, fate: Fate): void;
}

export type Fate = 'delivered' | 'rejected' | 'expired';

type RouteTable = Map<number, { prefix: Prefix; nextHop: NextHop }>;

/** Hosts one engine, as the daemon does, with maps in place of the kernel's tables. */
export class VirtualNode {
  readonly address: Address;
  readonly tables: Record<Traffic, RouteTable> = { all: new Map(), udp: new Map(), tcp: new Map() };
  readonly log: string[] = [];
  /** Turns the true load into what the node measures. A test may replace it. */
  measure = (sample: LoadSample): LoadSample => sample;
  /** Sees the actions about records and networks, which nothing here carries out. */
  onOtherAction: ((action: Action) => void) | undefined;
  private deadlineMs = Infinity;
  private halted = false;
  private use: UseKey | undefined;
  private readonly useReportedMs = new Map<number, number>();

  constructor(
    readonly name: string,
    readonly radios: readonly [Radio, ...Radio[]],
    readonly engine: Engine,
    private readonly world: World,
  ) {
    this.address = radios[0].address;
    this.use = engine.needs.use;
  }

  has(address: Address): boolean {
    return this.radios.some((radio) => radio.address === address);
  }

  listensOn(port: number): boolean {
    return this.engine.ports.includes(port) || port === this.engine.needs.tunnel?.port;
  }

  nextHop(destination: Address, traffic: Traffic = 'all'): NextHop | undefined {
    const host = hostPrefix(destination);
    const lookUp = (table: RouteTable): NextHop | undefined =>
      (table.get(prefixKey(host)) ?? longestMatch(table.values(), host))?.nextHop;
    return lookUp(this.tables[traffic]) ?? lookUp(this.tables.all);
  }

  /** As when the power fails. */
  halt(): void {
    this.halted = true;
    for (const table of Object.values(this.tables)) table.clear();
  }

  /** Does what the kernel would with a program's packet, or with one from a neighbour. */
  route(packet: Packet, { relayed = false } = {}): void {
    if (this.halted) return;
    const nextHop = this.nextHop(packet.destination);
    if (this.has(packet.destination)) this.world.conclude(packet, 'delivered');
    else if (relayed && !ageByOneHop(packet)) this.world.conclude(packet, 'expired');
    else if (nextHop) this.sendOn(packet, nextHop);
    else if (this.engine.needs.packets) this.dispatch({ type: 'no-route', packet });
  }

  dispatch(event: Event): void {
    if (this.halted) return;
    const { actions, deadlineMs } = this.engine.handle(event, this.world.nowMs);
    if (deadlineMs <= this.world.nowMs)
      throw new Error(`${this.name} set a deadline that has passed`);
    for (const action of actions) this.perform(action);

    if (deadlineMs === this.deadlineMs) return;
    this.deadlineMs = deadlineMs;
    this.world.at(deadlineMs, () => {
      if (this.deadlineMs === deadlineMs) this.dispatch({ type: 'deadline' });
    });
  }

  private sendOn(packet: Packet, nextHop: NextHop): void {
    const { destination } = packet;
    const { world, useReportedMs } = this;
    const { use } = this;
    // The next node changes its TTL.
    world.carry(this, nextHop, { ...packet, bytes: packet.bytes.slice() });
    const isCopied = use === 'destinations';
    const key = isCopied ? destination * 256 + ttlOf(packet) : destination;
    if (!use || world.nowMs - (useReportedMs.get(key) ?? -Infinity) < USE_INTERVAL_MS) return;
    useReportedMs.set(key, world.nowMs);
    const copy = isCopied ? packet : undefined;
    world.at(world.nowMs, () =>
      this.dispatch({ type: 'route-in-use', destination, traffic: 'all', packet: copy }),
    );
  }

  private perform(action: Action): void {
    switch (action.type) {
      case 'send':
        this.world.transmit(this, action);
        break;
      case 'set-route':
        this.tables[action.traffic].set(prefixKey(action.prefix), action);
        break;
      case 'remove-route':
        this.tables[action.traffic].delete(prefixKey(action.prefix));
        break;
      case 'release':
        this.sendOn(action.packet, action.nextHop);
        break;
      case 'reject':
        this.world.conclude(action.packet, action.reason === 'expired' ? 'expired' : 'rejected');
        break;
      case 'deliver':
        this.world.conclude(action.packet, 'delivered');
        break;
      case 'watch-use':
        this.use = action.by;
        break;
      case 'log':
        this.log.push(action.message);
        break;
      default:
        this.onOtherAction?.(action);
    }
  }
}
