import { type MeshInterface, type NextHop, sameNextHop } from '../../core/engine.ts';
import { IP_AND_UDP_BYTES } from '../../core/ipv4.ts';
import type { LinkEstimate } from '../../core/links/link-estimate.ts';
import { stampAt } from '../../core/probing/timestamp.ts';
import { type ProbeMessage } from './wire.ts';

const TRAIL_BYTES = 1000;

/**
 * Measures a link's speed with no help from the driver. A small unicast and a large one go back to
 * back, and the gap between their arrivals is the time that the large one took.
 */
export class PacketPairs {
  private lead: { from: NextHop; stamp: number; arrivedMs: number } | undefined;
  private readonly trailBytes = new WeakMap<LinkEstimate, number>();

  /** Nothing, unless a sample is due. */
  start(link: LinkEstimate, { mtu }: MeshInterface, nowMs: number): ProbeMessage[] {
    if (nowMs < link.speed.dueMs) return [];
    link.speed.attempt(nowMs);
    const [stamp, bytes] = [stampAt(nowMs), Math.min(TRAIL_BYTES, mtu - IP_AND_UDP_BYTES)];
    this.trailBytes.set(link, bytes);
    return [
      { kind: 'lead', stamp },
      { kind: 'trail', stamp, bytes },
    ];
  }

  /** The answer, once both of a pair have come. */
  receive(from: NextHop, { kind, stamp }: ProbeMessage, arrivedMs: number): ProbeMessage[] {
    const { lead } = this;
    this.lead = kind === 'lead' ? { from, stamp, arrivedMs } : undefined;
    if (kind === 'lead' || lead?.stamp !== stamp || !sameNextHop(lead.from, from)) return [];
    return [{ kind: 'answer', stamp, gapMs: arrivedMs - lead.arrivedMs }];
  }

  conclude(link: LinkEstimate, gapMs: number): void {
    const bytes = this.trailBytes.get(link);
    this.trailBytes.delete(link);
    if (bytes !== undefined) link.speed.record(((IP_AND_UDP_BYTES + bytes) * 8) / gapMs);
  }
}
