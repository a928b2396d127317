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
  SendAction,
  Traffic,
} from '../../protocols/core/engine.ts';
import type { Radio } from '../lab/topology.ts';

export interface World {
  readonly nowMs: number;
  at(timeMs: number, task: () => void): void;
  transmit(sender: VirtualNode, datagram: SendAction): void;
}

type RouteTable = Map<number, { prefix: Prefix; nextHop: NextHop }>;

/** Hosts one engine, as the daemon does, with maps in place of the kernel's tables. */
export class VirtualNode {
  readonly address: Address;
  readonly tables: Record<Traffic, RouteTable> = { all: new Map(), udp: new Map(), tcp: new Map() };
  readonly log: string[] = [];
  /** Turns the true load into what the node measures. A test may replace it. */
  measure = (sample: LoadSample): LoadSample => sample;
  private deadlineMs = Infinity;
  private halted = false;

  constructor(
    readonly name: string,
    readonly radios: readonly [Radio, ...Radio[]],
    readonly engine: Engine,
    private readonly world: World,
  ) {
    this.address = radios[0].address;
  }

  has(address: Address): boolean {
    return this.radios.some((radio) => radio.address === address);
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
      case 'log':
        this.log.push(action.message);
        break;
    }
  }
}
