import type { Address } from '../address.ts';
import { getOrCreate, least } from '../collections.ts';
import type { Packet } from '../engine.ts';
import type { OnDemandCounters } from './counters.ts';
import {
  MAX_HELD_BYTES,
  MAX_HELD_DESTINATIONS,
  MAX_HELD_PER_DESTINATION,
  MAX_HOLD_MS,
} from './parameters.ts';

interface Queue {
  readonly expiresMs: number;
  packets: Packet[];
}

/** Packets that wait for a route, by destination. What does not fit is dropped and counted. */
export class HeldPackets {
  /** Oldest first. */
  private readonly queues = new Map<Address, Queue>();
  private bytes = 0;

  constructor(private readonly counters: OnDemandCounters) {}

  /** The destination that has waited longest, and when its time is up. */
  get oldest(): { destination: Address; expiresMs: number } | undefined {
    for (const [destination, { expiresMs }] of this.queues) return { destination, expiresMs };
    return undefined;
  }

  has(destination: Address): boolean {
    return this.queues.has(destination);
  }

  packetsFor(destination: Address): readonly Packet[] {
    return this.queues.get(destination)?.packets ?? [];
  }

  hasRoomFor(destination: Address): boolean {
    return this.queues.size < MAX_HELD_DESTINATIONS || this.has(destination);
  }

  add(packet: Packet, nowMs: number): void {
    const { destination, bytes } = packet;
    if (!this.hasRoomFor(destination)) {
      this.counters.dataOverflowed++;
      return;
    }
    const queue = getOrCreate(this.queues, destination, () => ({
      expiresMs: nowMs + MAX_HOLD_MS,
      packets: [],
    }));
    queue.packets.push(packet);
    this.bytes += bytes.length;
    if (queue.packets.length > MAX_HELD_PER_DESTINATION) this.dropLast(queue);
    // The longest queue pays, so that a heavy flow cannot push out another's only packet.
    while (this.bytes > MAX_HELD_BYTES) {
      this.dropLast(
        least(this.queues.values(), (a, b) => b.packets.length - a.packets.length) ?? queue,
      );
    }
  }

  /** Removes the destination's packets, or those of them that match. */
  take(destination: Address, matches: (packet: Packet) => boolean = () => true): Packet[] {
    const queue = this.queues.get(destination);
    if (!queue) return [];
    const taken = queue.packets.filter(matches);
    queue.packets = queue.packets.filter((packet) => !matches(packet));
    if (queue.packets.length === 0) this.queues.delete(destination);
    for (const { bytes } of taken) this.bytes -= bytes.length;
    return taken;
  }

  private dropLast({ packets }: Queue): void {
    this.bytes -= packets.pop()?.bytes.length ?? 0;
    this.counters.dataOverflowed++;
  }
}
