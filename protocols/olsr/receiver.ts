import {
  type Address,
  formatAddress,
  isRoutable,
  isUnicast,
  prefixFromMask,
  prefixKey,
} from '../core/address.ts';
import { MalformedError } from '../core/bytes.ts';
import type { DatagramEvent, MeshInterface } from '../core/engine.ts';
import type { Logbook } from '../core/logbook.ts';
import type { Counters } from './counters.ts';
import type { LoadSet } from './load/load-set.ts';
import type { Repositories } from './repositories/repositories.ts';
import type { Transmitter } from './transmitter.ts';
import type { Hello, Hna } from './wire/bodies.ts';
import {
  type Body,
  decodeBody,
  decodePacket,
  type Message,
  MessageType,
  type Packet,
} from './wire/packet.ts';

/** RFC 3626 §3.4: processes and forwards what arrives. */
export class Receiver {
  constructor(
    private readonly state: Repositories,
    private readonly loads: LoadSet | undefined,
    private readonly transmitter: Transmitter,
    private readonly counters: Counters,
    private readonly logbook: Logbook,
  ) {}

  receive({ interface: name, source, payload }: DatagramEvent, nowMs: number): void {
    const local = this.state.interfaces.get(name);
    // One of our interfaces may hear another.
    if (!local || this.state.isOwn(source) || !isUnicast(source)) return;
    this.counters.packetsReceived++;
    this.counters.bytesReceived += payload.length;

    try {
      this.receivePacket(local, source, decodePacket(payload), nowMs);
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      this.counters.malformedPackets++;
      this.logbook.complain(source, `sent a malformed packet: ${error.message}`, nowMs);
    }
  }

  /**
   * A message with a bad body is dropped alone, and reported at the end. olsrd forwards without
   * looking, so it may come from afar, in the packet that holds a neighbour's HELLO.
   */
  private receivePacket(
    local: MeshInterface,
    source: Address,
    packet: Packet,
    nowMs: number,
  ): void {
    let malformed: MalformedError | undefined;
    for (const message of packet.messages) {
      try {
        if (this.isWanted(message, local.name)) this.receiveMessage(local, source, message, nowMs);
      } catch (error) {
        if (!(error instanceof MalformedError)) throw error;
        malformed = error;
      }
    }
    this.state.links.receivePacket(local.name, source, packet.sequence, nowMs);
    if (malformed) throw malformed;
  }

  private receiveMessage(
    local: MeshInterface,
    source: Address,
    message: Message,
    nowMs: number,
  ): void {
    const body = message.type === MessageType.load && !this.loads ? undefined : decodeBody(message);
    // A node that loses its main interface goes on under what used to be an alias.
    this.state.aliases.delete(message.originator);
    if (body?.kind === 'hello') this.receiveHello(local, source, message, body, nowMs);
    else this.receiveFlooded(local, source, message, body, nowMs);
  }

  /**
   * RFC 3626 §3.4, steps 2 and 4.1. Most messages are copies, and end here undecoded. A HELLO is
   * never forwarded, and so stays out of the duplicate set (§6).
   */
  private isWanted(message: Message, interfaceName: string): boolean {
    const { state } = this;
    const { type, ttl, originator } = message;
    if (type !== MessageType.hello && state.duplicates.isSettled(message, interfaceName))
      return false;
    return ttl > 0 && isUnicast(originator) && !state.isOwn(originator);
  }

  private receiveHello(
    local: MeshInterface,
    source: Address,
    message: Message,
    hello: Hello,
    nowMs: number,
  ): void {
    const { links, neighborhood } = this.state;
    links.receiveHello(local, source, message, hello, nowMs);
    // The HELLO shows whose interface this is, before any MID does.
    if (source !== message.originator) this.addAlias(source, message, nowMs);
    neighborhood.followLinks();
    neighborhood.receiveHello(message, hello, nowMs);
  }

  /** RFC 3626 §3.4, steps 3 and 4, and §3.4.1: the same for every type, known or not. */
  private receiveFlooded(
    local: MeshInterface,
    source: Address,
    message: Message,
    body: Exclude<Body, Hello> | undefined,
    nowMs: number,
  ): void {
    const { neighborhood, duplicates } = this.state;
    const sender = this.state.mainAddressOf(source);
    if (!neighborhood.symmetric.has(sender)) return;

    if (!duplicates.has(message)) this.process(message, body, nowMs);
    const retransmit = message.ttl > 1 && neighborhood.mprSelectors.has(sender);
    duplicates.record(message, local.name, retransmit, nowMs);
    if (retransmit) this.transmitter.forward(message, nowMs);
  }

  private process(message: Message, body: Exclude<Body, Hello> | undefined, nowMs: number): void {
    switch (body?.kind) {
      case 'tc':
        this.state.topology.receiveTc(message, body, nowMs);
        break;
      case 'mid':
        for (const address of body.addresses) this.addAlias(address, message, nowMs);
        break;
      case 'hna':
        this.receiveHna(message, body, nowMs);
        break;
      case 'load':
        this.loads?.receive(message, body, nowMs);
        break;
      case undefined:
        this.counters.unknownMessages++;
    }
  }

  /** RFC 3626 §5.4 */
  private addAlias(address: Address, { originator, validityMs }: Message, nowMs: number): void {
    if (address === originator || this.state.isOwn(address) || !isUnicast(address)) return;
    this.state.aliases.extend(address, originator, nowMs + validityMs);
  }

  /** RFC 3626 §12.5 */
  private receiveHna({ originator, validityMs }: Message, hna: Hna, nowMs: number): void {
    for (const { address, netmask } of hna.networks) {
      const prefix = prefixFromMask(address, netmask);
      if (prefix && isRoutable(prefix)) {
        this.state.networks.set(originator, prefixKey(prefix), prefix, nowMs + validityMs);
      } else {
        this.counters.ignoredPrefixes++;
        const network = `${formatAddress(address)}/${formatAddress(netmask)}`;
        this.logbook.complain(originator, `announces ${network}, which is not a network`, nowMs);
      }
    }
  }
}
