import type { Address } from '../address.ts';
import { MalformedError } from '../bytes.ts';
import type { DatagramEvent } from '../engine.ts';
import type { LocalNode } from '../local-node.ts';
import type { LogBuffer } from '../log-buffer.ts';
import type { OnDemandCounters } from './counters.ts';

const FAULTS = {
  malformedPackets: 'sends malformed packets',
  misdirectedData: "sends packets that are not for their route's last node",
  unknownMessages: 'sends messages of a version or type that we do not know',
  repeatingPaths: 'sends paths that repeat a node',
  overlongPaths: 'sends paths that are too long; "max_hops" should be the same on every node',
  badPositions: 'sends messages whose position is outside their route',
  foreignPaths: 'sends addresses outside the mesh; "prefix" should be the same on every node',
};

export type Fault = keyof typeof FAULTS;

export interface Format<M> {
  /** Undefined for an unknown version or type. @throws MalformedError */
  decode(payload: Uint8Array): M | undefined;
  /** Every address that the message names. */
  addressesOf(message: M): readonly Address[];
  faultOf(message: M): Fault | undefined;
}

/** Lets in only sound messages. The others are counted, and each complaint is logged once. */
export class MessageValidator<M> {
  constructor(
    private readonly format: Format<M>,
    private readonly local: LocalNode,
    private readonly counters: OnDemandCounters,
    private readonly logBuffer: LogBuffer,
  ) {}

  admit({ interface: name, source, payload }: DatagramEvent, nowMs: number): M | undefined {
    const { format, local, counters } = this;
    // One of our interfaces may hear another.
    if (local.isOwn(source) || !local.get(name)) return undefined;
    counters.packetsReceived++;
    counters.bytesReceived += payload.length;
    try {
      const message = format.decode(payload);
      const fault = this.faultOf(message, source);
      if (!fault) return message;
      this.refuse(fault, source, nowMs);
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      this.refuse('malformedPackets', source, nowMs, `: ${error.message}`);
    }
    return undefined;
  }

  refuse(fault: Fault, source: Address, nowMs: number, detail = ''): void {
    this.counters[fault]++;
    this.logBuffer.complain(source, FAULTS[fault], nowMs, detail);
  }

  private faultOf(message: M | undefined, source: Address): Fault | undefined {
    if (message === undefined) return 'unknownMessages';
    const { format, local } = this;
    const inMesh = local.isInMesh(source) && format.addressesOf(message).every(local.isInMesh);
    return format.faultOf(message) ?? (inMesh ? undefined : 'foreignPaths');
  }
}
