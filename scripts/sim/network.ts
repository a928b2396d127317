import FlatQueue from 'flatqueue';
import type {
  Engine,
  LoadSample,
  NextHop,
  Packet,
  SendAction,
} from '../../protocols/core/engine.ts';
import { IP_AND_UDP_BYTES } from '../../protocols/core/ipv4.ts';
import { type Random, seededRandom } from '../../protocols/core/random.ts';
import type { Traffic } from '../../protocols/core/traffic.ts';
import { Air, radiosOf, type Topology } from '../lab/topology.ts';
import type { Field } from '../outdoors/field.ts';
import { FadingChannel } from './fading.ts';
import { ListedLinks, type Medium } from './medium.ts';
import { type Fate, VirtualNode } from './node.ts';
import { Pings } from './pings.ts';

const SAMPLE_MS = 1000;
const NETWORK = { address: 0x0a000000, length: 8 };

export interface NetworkOptions {
  readonly createEngine: (node: string, random: Random) => Engine;
  readonly seed?: number;
  readonly mtu?: number;
  /** A frame takes 1 ms, and up to this much more. Frames overtake each other within it. */
  readonly delaySpreadMs?: number;
  /** The nodes share its fading channel, and the topology's links count for nothing. */
  readonly field?: Field;
  /** The drivers of listed links tell of each unicast's fate, as the Pi's does not. */
  readonly macFeedback?: boolean;
  /** The channels that are cables. */
  readonly wired?: readonly number[];
}

/** Traffic that is never sent. It only loads the nodes on the path that it would take. */
export interface VirtualFlow {
  readonly from: string;
  readonly to: string;
  readonly udpKbps?: number;
  readonly tcpSessions?: number;
}

/** Many engines in one process, on virtual time. The same seed gives the same run. */
export class VirtualNetwork {
  nowMs = 0;
  readonly air: Air;
  readonly nodes = new Map<string, VirtualNode>();
  readonly pings = new Pings(this);
  flows: VirtualFlow[] = [];
  /** Sees every datagram as it is sent. */
  onSend: ((node: VirtualNode, datagram: SendAction) => void) | undefined;
  readonly random: Random;
  readonly fading: FadingChannel | undefined;
  private readonly medium: Medium;
  private readonly agenda = new FlatQueue<() => void>();
  /** What each node has sent of programs' packets since the last load sample. */
  private readonly carriedBytes = new Map<string, number>();

  constructor(
    private readonly topology: Topology,
    private readonly options: NetworkOptions,
  ) {
    this.air = new Air(topology);
    this.random = seededRandom(options.seed ?? 1);
    this.fading = options.field && new FadingChannel(this, options.field);
    const { delaySpreadMs = 1, macFeedback = false } = options;
    this.medium = this.fading ?? new ListedLinks(this, this.air, delaySpreadMs, macFeedback);
    for (const name of topology.nodes) this.boot(name);
    this.at(SAMPLE_MS, () => this.sampleLoad());
  }

  node(name: string): VirtualNode {
    const node = this.nodes.get(name);
    if (!node) throw new Error(`there is no node "${name}"`);
    return node;
  }

  /** Starts the node afresh, with a new engine. */
  boot(name: string): void {
    this.nodes.get(name)?.halt();
    const engine = this.options.createEngine(name, seededRandom(this.random() * 2 ** 32));
    const node = new VirtualNode(name, radiosOf(this.topology, name), engine, this);
    this.nodes.set(name, node);
    const { mtu = 1500, wired = [] } = this.options;
    for (const { name, address, channel } of node.radios) {
      node.dispatch({
        type: 'interface-up',
        interface: { name, address, mtu, network: NETWORK, isWired: wired.includes(channel) },
      });
    }
  }

  at(timeMs: number, task: () => void): void {
    this.agenda.push(task, timeMs);
  }

  run(durationMs: number): void {
    const endMs = this.nowMs + durationMs;
    for (let next; (next = this.agenda.peekValue() ?? Infinity) <= endMs;) {
      this.nowMs = Math.max(this.nowMs, next);
      this.agenda.pop()?.();
    }
    this.nowMs = endMs;
  }

  /** The names on the path that the routes give. It ends early at a missing route or a loop. */
  path(from: string, to: string, traffic: Traffic = 'all'): string[] {
    const { address } = this.node(to);
    const path = [from];
    for (let name = from; name !== to && path.indexOf(name) === path.length - 1;) {
      const nextHop = this.node(name).nextHop(address, traffic);
      const next = [...this.nodes.values()].find((node) => nextHop && node.has(nextHop.address));
      if (!next) break;
      path.push((name = next.name));
    }
    return path;
  }

  transmit(sender: VirtualNode, datagram: SendAction): void {
    this.onSend?.(sender, datagram);
    const { interface: name, port, destination, payload } = datagram;
    const isLent = port === sender.engine.needs.tunnel?.port;
    const source = sender.radios.find((radio) => radio.name === name)?.address ?? 0;
    this.medium.send({
      sender,
      to: { interface: name, address: destination },
      bytes: IP_AND_UDP_BYTES + payload.length,
      isControl: !isLent,
      arrive(receiver) {
        if (!receiver.listensOn(port)) return;
        const copy = isLent ? payload.slice() : payload;
        receiver.dispatch({ type: 'datagram', interface: name, port, source, payload: copy });
      },
    });
  }

  carry(sender: VirtualNode, to: NextHop, packet: Packet): void {
    const bytes = packet.bytes.length;
    this.carriedBytes.set(sender.name, (this.carriedBytes.get(sender.name) ?? 0) + bytes);
    const arrive = (receiver: VirtualNode): void => receiver.route(packet, { relayed: true });
    this.medium.send({ sender, to, bytes, isControl: false, arrive });
  }

  conclude(packet: Packet, fate: Fate): void {
    this.pings.conclude(packet, fate);
  }

  private sampleLoad(): void {
    const carried = this.flows.flatMap(({ from, to, udpKbps = 0, tcpSessions = 0 }) => {
      const ends = { source: this.node(from).address, destination: this.node(to).address };
      const udpSenders = this.path(from, to, 'udp').slice(0, -1);
      const tcpSenders = this.path(from, to, 'tcp').slice(0, -1);
      return [
        ...udpSenders.map((node) => ({ node, flow: { ...ends, udpKbps, tcpSessions: 0 } })),
        ...tcpSenders.map((node) => ({ node, flow: { ...ends, udpKbps: 0, tcpSessions } })),
      ];
    });
    for (const [name, node] of this.nodes) {
      const flows = carried.filter((share) => share.node === name).map(({ flow }) => flow);
      const carriedKbps = (8 * (this.carriedBytes.get(name) ?? 0)) / SAMPLE_MS;
      const totalKbps = flows.reduce((sum, { udpKbps }) => sum + udpKbps, carriedKbps);
      const sample: LoadSample = { flows, otherUdpKbps: 0, unseenKbps: 0, totalKbps };
      if (node.engine.needs.load) node.dispatch({ type: 'load', sample: node.measure(sample) });
    }
    this.carriedBytes.clear();
    this.at(this.nowMs + SAMPLE_MS, () => this.sampleLoad());
  }
}
