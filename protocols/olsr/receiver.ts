import { type Address, isUnicast } from '../core/address.ts';
import { MalformedError } from '../core/bytes.ts';
import type { DatagramEvent, MeshInterface } from '../core/engine.ts';
import type { LogBuffer } from '../core/log-buffer.ts';
import type { Counters } from './counters.ts';
import { isUpdate } from './database/database.ts';
import type { MessageProcessor } from './message-processor.ts';
import type { Repositories } from './repositories/repositories.ts';
import type { Transmitter } from './transmitter.ts';
import { decodePacket, type Message, MessageType, type Packet } from './wire/packet.ts';

/** They are never forwarded, and so stay out of the duplicate set (RFC 3626 §6). */
const FOR_NEIGHBORS: readonly number[] = [
  MessageType.hello,
  MessageType.lqHello,
  MessageType.digest,
  MessageType.summary,
];

/** RFC 3626 §3.4: decides which messages are processed, and which are forwarded. */
export class Receiver {
  constructor(
    private readonly state: Repositories,
    private readonly processor: MessageProcessor,
    private readonly transmitter: Transmitter,
    private readonly counters: Counters,
    private readonly logBuffer: LogBuffer,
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
      this.logBuffer.complain(source, 'sent a malformed packet', nowMs, `: ${error.message}`);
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
        this.receiveMessage(local, source, message, nowMs);
      } catch (error) {
        if (!(error instanceof MalformedError)) throw error;
        malformed = error;
      }
    }
    this.processor.finishPacket(nowMs);
    const from = { interface: local.name, address: source };
    this.state.links.receivePacket(from, packet.sequence, nowMs);
    if (malformed) throw malformed;
  }

  /** RFC 3626 §3.4, steps 2 to 4, and §3.4.1: the same for every type, known or not. */
  private receiveMessage(
    local: MeshInterface,
    source: Address,
    message: Message,
    nowMs: number,
  ): void {
    const { state, processor } = this;
    const { neighborhood, duplicates } = state;
    const { type, ttl, originator } = message;
    if (ttl === 0 || !isUnicast(originator)) return;
    if (FOR_NEIGHBORS.includes(type)) {
      if (!state.isOwn(originator)) processor.processFromNeighbor(local, source, message, nowMs);
      return;
    }

    const sender = state.mainAddressOf(source);
    if (!neighborhood.symmetric.has(sender)) return;
    // It is not recorded as seen, since the flood that it may have overtaken must still go on.
    if (isUpdate(message)) processor.processUpdate(message, sender, nowMs);
    else if (state.isOwn(originator)) processor.processEcho(message, nowMs);
    // Most messages are copies, and end here undecoded.
    if (isUpdate(message) || state.isOwn(originator) || duplicates.isSettled(message, local.name))
      return;

    const urgency = duplicates.has(message) ? 'routine' : processor.processFlooded(message, nowMs);
    const retransmit = ttl > 1 && neighborhood.mprSelectors.has(sender);
    duplicates.record(message, local.name, retransmit, nowMs);
    if (retransmit) this.transmitter.forward(message, urgency, nowMs);
  }
}
