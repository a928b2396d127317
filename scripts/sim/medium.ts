/** What carries the frames of a virtual network. */
import { BROADCAST } from '../../protocols/core/address.ts';
import { FEEDBACK_INTERVAL_MS, type NextHop } from '../../protocols/core/engine.ts';
import type { Random } from '../../protocols/core/random.ts';
import type { Air } from '../lab/topology.ts';
import type { VirtualNode } from './node.ts';

export interface Frame {
  readonly sender: VirtualNode;
  /** Its address may be BROADCAST. */
  readonly to: NextHop;
  /** Of the IP packet. */
  readonly bytes: number;
  /** It passes the data that waits for the radio. */
  readonly isControl: boolean;
  arrive(receiver: VirtualNode): void;
}

export interface Medium {
  send(frame: Frame): void;
}

export interface Surroundings {
  readonly nowMs: number;
  readonly random: Random;
  at(timeMs: number, task: () => void): void;
  node(name: string): VirtualNode;
}

/** As the lab: each link loses its own share of the frames, none is repeated, and sending is free. */
export class ListedLinks implements Medium {
  constructor(
    private readonly network: Surroundings,
    private readonly air: Air,
    private readonly delaySpreadMs: number,
    private readonly hasFeedback: boolean,
  ) {}

  send(frame: Frame): void {
    const { network, air } = this;
    const { sender, to } = frame;
    const radio = sender.radios.find(({ name }) => name === to.interface);
    let hasArrived = false;
    for (const link of air.linksFrom(sender.name)) {
      if (link.channel !== radio?.channel || network.random() < link.loss) continue;
      const receiver = network.node(link.to);
      if (to.address !== BROADCAST && !(receiver.has(to.address) && air.carriesUnicast(link))) {
        continue;
      }
      const delayMs = 1 + network.random() * this.delaySpreadMs;
      network.at(network.nowMs + delayMs, () => frame.arrive(receiver));
      hasArrived = true;
    }
    if (!this.hasFeedback || to.address === BROADCAST) return;
    const type = hasArrived ? 'frame-acked' : 'frame-lost';
    const delayMs = FEEDBACK_INTERVAL_MS * (hasArrived ? 2 : 1);
    network.at(network.nowMs + delayMs, () => sender.dispatch({ type, nextHop: to }));
  }
}
