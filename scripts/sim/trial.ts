/** The outdoor trial on virtual time. It takes a second or two, and so serves for tuning and tests. */
import { type Field, type Pair, TRIAL } from '../outdoors/field.ts';
import type { FadingChannel } from './fading.ts';
import { type NetworkOptions, VirtualNetwork } from './network.ts';
import type { Ping } from './pings.ts';

const ICMP_AND_IP_BYTES = 28;
/** TCP acknowledges every second segment, and here each one. */
const SEGMENT = { bytes: 1500, replyBytes: 0, dataBytes: 1448 };
const WINDOW = { first: 10, most: 40 };
const LOST_AFTER_MS = 600;

export class VirtualTrial {
  readonly network: VirtualNetwork;
  readonly channel: FadingChannel;

  constructor(
    private readonly field: Field,
    createEngine: NetworkOptions['createEngine'],
  ) {
    const topology = { nodes: field.stations.map(({ name }) => name), links: [] };
    this.network = new VirtualNetwork(topology, { createEngine, field, seed: field.seed });
    if (!this.network.fading) throw new Error('the network has no channel');
    this.channel = this.network.fading;
  }

  /** The share of the time that radios spend sending control, summed over them, while a task runs. */
  controlAirDuring(task: () => unknown): number {
    const { network, channel } = this;
    const [startMs, airMs] = [network.nowMs, channel.airMs.control];
    task();
    return (channel.airMs.control - airMs) / (network.nowMs - startMs);
  }

  /** The first phase. Gives the share of the air that the idle mesh takes. */
  idle(): number {
    this.network.run(TRIAL.settleS * 1000);
    return this.controlAirDuring(() => this.network.run(TRIAL.idleS * 1000));
  }

  /** The share of pings that are answered. */
  calls(): number {
    const { seconds, perSecond, bytes } = TRIAL.calls;
    const sizes = { bytes: bytes + ICMP_AND_IP_BYTES, replyBytes: bytes + ICMP_AND_IP_BYTES };
    const streams = this.field.calls.map(([from, to]) => {
      // Out of step with each other, or the same packets would collide all the time.
      this.network.run((this.network.random() * 1000) / perSecond);
      return this.network.pings.stream(from, to, 1000 / perSecond, seconds * perSecond, sizes);
    });
    this.network.run((seconds + 1) * 1000);
    const pings = streams.flat();
    return pings.filter(isAnswered).length / pings.length;
  }

  /** The mean of the pairs' Mbit/s. */
  transfers(): number {
    const rates = this.field.transfers.map((pair) => this.transfer(pair));
    return rates.reduce((sum, mbps) => sum + mbps) / rates.length;
  }

  /** A stand-in for TCP, with a window that grows with each reply and halves at a loss. */
  private transfer([from, to]: Pair): number {
    const { network } = this;
    const { seconds, capMbps } = TRIAL.tcp;
    const gapMs = (SEGMENT.dataBytes * 8) / 1000 / capMbps;
    let inFlight: Ping[] = [];
    let [window, delivered] = [WINDOW.first, 0];
    network.flows = [{ from, to, tcpSessions: 1 }];
    const endMs = network.nowMs + seconds * 1000;
    while (network.nowMs < endMs) {
      const answered = inFlight.filter(isAnswered);
      const overtakenMs = Math.max(answered.at(-1)?.sentMs ?? 0, network.nowMs - LOST_AFTER_MS);
      const waiting = inFlight.filter((ping) => !isAnswered(ping) && ping.sentMs > overtakenMs);
      const hasLost = answered.length + waiting.length < inFlight.length;
      window = hasLost ? window / 2 : window + answered.length / window;
      window = Math.min(Math.max(window, 1), WINDOW.most);
      delivered += answered.length;
      inFlight = waiting;
      if (inFlight.length < window) inFlight.push(network.pings.send(from, to, SEGMENT));
      network.run(gapMs);
    }
    network.flows = [];
    return (delivered * SEGMENT.dataBytes * 8) / 1e6 / seconds;
  }
}

function isAnswered({ roundTripMs }: Ping): boolean {
  return roundTripMs !== undefined;
}
