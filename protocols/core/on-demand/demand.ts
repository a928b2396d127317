import type { Address } from '../address.ts';
import { ExpiringMap } from '../expiring-map.ts';
import { Limit } from '../limit.ts';

const SLOTS = 2 ** 16;
const HALF_LIFE_MS = 4000;
const MAX_COUNT = 255;
const KNOWN_HOLD_MS = 60 * 60_000;
const MAX_KNOWN = 4096;

/**
 * Tells a real flow from a scan. A flow is for a node that has been heard of, or it keeps asking;
 * a scan moves on. The counts take the same room however many addresses are tried.
 */
export class Demand {
  private readonly counts = new Uint8Array(SLOTS);
  private halvedMs = -Infinity;
  private readonly known = new ExpiringMap<Address, true>({ limit: new Limit(MAX_KNOWN) });

  countPacket(destination: Address, nowMs: number): void {
    this.decay(nowMs);
    const slot = destination % SLOTS;
    this.counts[slot] = Math.min(MAX_COUNT, (this.counts[slot] ?? 0) + 1);
  }

  /** Some node has this address. */
  heardOf(address: Address, nowMs: number): void {
    this.known.expire(nowMs);
    this.known.set(address, true, nowMs + KNOWN_HOLD_MS);
  }

  isKnown(address: Address): boolean {
    return this.known.has(address);
  }

  /** The higher goes first. One packet for an address that nobody has heard of gives 1. */
  priority(destination: Address): number {
    return (this.counts[destination % SLOTS] ?? 0) + (this.isKnown(destination) ? MAX_COUNT : 0);
  }

  private decay(nowMs: number): void {
    const halvings = Math.floor((nowMs - this.halvedMs) / HALF_LIFE_MS);
    if (halvings === 0) return;
    this.halvedMs = nowMs;
    const { counts } = this;
    if (halvings >= 8) counts.fill(0);
    else for (let slot = 0; slot < SLOTS; slot++) counts[slot] = (counts[slot] ?? 0) >> halvings;
  }
}
