import { BROADCAST } from '../core/address.ts';
import type { MeshInterface, SendAction } from '../core/engine.ts';
import { IP_AND_UDP_BYTES } from '../core/ipv4.ts';
import { nextSequence } from '../core/sequence.ts';
import { OLSR_PORT } from './parameters.ts';
import { encodePacket, type Message, messageBytes, PACKET_HEADER_BYTES } from './wire/packet.ts';

/** How many bytes of messages fit a packet on the interface. */
export function packetRoom({ mtu }: MeshInterface): number {
  return mtu - IP_AND_UDP_BYTES - PACKET_HEADER_BYTES;
}

/** Messages that travel in one packet whenever they fit one. */
export type Bundle = readonly Message[];

/** RFC 3626 §3.4 and §3.5: an interface's messages, which wait out their jitter together. */
export class Outbox {
  deadlineMs = Infinity;
  private bundles: Bundle[] = [];

  constructor(private packetSequence: number) {}

  get length(): number {
    return this.bundles.length;
  }

  /** The bundle leaves at `dueMs`, or earlier with whatever else leaves. */
  add(bundle: Bundle, dueMs: number): void {
    this.bundles.push(bundle);
    this.deadlineMs = Math.min(this.deadlineMs, dueMs);
  }

  flush(local: MeshInterface): SendAction[] {
    const packets = pack(this.bundles, packetRoom(local));
    this.bundles = [];
    this.deadlineMs = Infinity;
    return packets.map((messages) => {
      this.packetSequence = nextSequence(this.packetSequence);
      return {
        type: 'send',
        interface: local.name,
        port: OLSR_PORT,
        destination: BROADCAST,
        payload: encodePacket({ sequence: this.packetSequence, messages }),
      };
    });
  }
}

/** A forwarded message that is too large for any packet goes alone, and IP fragments it. */
function pack(bundles: readonly Bundle[], room: number): Message[][] {
  const packets: Message[][] = [];
  let free = 0;
  for (const bundle of bundles) {
    for (const part of bundleBytes(bundle) <= room ? [bundle] : bundle.map((alone) => [alone])) {
      const size = bundleBytes(part);
      if (size > free) {
        packets.push([]);
        free = room;
      }
      packets.at(-1)?.push(...part);
      // olsrd drops whatever follows a message that does not end on a 32-bit boundary.
      free = size % 4 === 0 ? free - size : 0;
    }
  }
  return packets;
}

function bundleBytes(bundle: Bundle): number {
  return bundle.reduce((sum, message) => sum + messageBytes(message), 0);
}
