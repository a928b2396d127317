import type { MeshInterface } from '../core/engine.ts';
import { IP_AND_UDP_BYTES } from '../core/ipv4.ts';
import { nextSequence } from '../core/sequence.ts';
import { encodePacket, type Message, messageBytes, PACKET_HEADER_BYTES } from './wire/packet.ts';

/** How many bytes of messages fit a packet on the interface. */
export function packetRoom({ mtu }: MeshInterface): number {
  return mtu - IP_AND_UDP_BYTES - PACKET_HEADER_BYTES;
}

/** Messages that travel in one packet whenever they fit one. */
export type Bundle = readonly Message[];

/** RFC 3626 §3.4 and §3.5: an interface's messages, which wait for a packet together. */
export class Outbox {
  /** When the next packet should go, at the latest. */
  dueMs = Infinity;
  private bundles: Bundle[] = [];

  constructor(private packetSequence: number) {}

  get length(): number {
    return this.bundles.length;
  }

  holds({ originator, sequence }: Message): boolean {
    return this.bundles.some((bundle) =>
      bundle.some((held) => held.originator === originator && held.sequence === sequence),
    );
  }

  /** The bundle leaves at `dueMs`, or earlier with whatever else leaves. */
  add(bundle: Bundle, dueMs: number): void {
    this.bundles.push(bundle);
    this.dueMs = Math.min(this.dueMs, dueMs);
  }

  /** It passes all that waits. A HELLO must not be late, and tells its hearers what to relay. */
  addFirst(bundle: Bundle, dueMs: number): void {
    this.bundles.unshift(bundle);
    this.dueMs = Math.min(this.dueMs, dueMs);
  }

  /** One packet. A forwarded message that is too large for any goes alone, and IP fragments it. */
  takePacket(local: MeshInterface): Uint8Array {
    const { bundles } = this;
    const room = packetRoom(local);
    const messages: Message[] = [];
    for (let free = room, bundle; (bundle = bundles[0]);) {
      const size = bundleBytes(bundle);
      if (size > room && bundle.length > 1) {
        bundles.splice(0, 1, ...bundle.map((alone) => [alone]));
        continue;
      }
      if (size > free && messages.length > 0) break;
      messages.push(...bundle);
      bundles.shift();
      // olsrd drops whatever follows a message that does not end on a 32-bit boundary.
      free = size % 4 === 0 ? free - size : 0;
    }
    if (bundles.length === 0) this.dueMs = Infinity;
    this.packetSequence = nextSequence(this.packetSequence);
    return encodePacket({ sequence: this.packetSequence, messages });
  }
}

export function bundleBytes(bundle: Bundle): number {
  return bundle.reduce((sum, message) => sum + messageBytes(message), 0);
}
