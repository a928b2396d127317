/** What a datagram takes of an 802.11 channel. */
import { IP_AND_UDP_BYTES } from '../ipv4.ts';
import { TokenBucket } from '../token-bucket.ts';

/** Broadcasts go at the lowest rate, 1 Mbit/s, and a Pi cannot be told otherwise. */
const BROADCAST_KBPS = 1000;
/** Taken for a unicast whose link has not been measured. */
const UNICAST_KBPS = 6000;
/** The long preamble. For a unicast at a higher rate, it stands for a short one and the ACK. */
const PREAMBLE_MS = 0.192;
/** 802.11's header with QoS, LLC, and the checksum. */
const MAC_BYTES = 38;

/** A share of the channel's time. Its tokens are milliseconds of air. */
export function airBudget({ share, burstMs }: { share: number; burstMs: number }): TokenBucket {
  return new TokenBucket(1000 * share, burstMs);
}

export function broadcastMs(payloadBytes: number): number {
  return unicastMs(payloadBytes, BROADCAST_KBPS);
}

export function unicastMs(payloadBytes: number, kbps = UNICAST_KBPS): number {
  return PREAMBLE_MS + ((MAC_BYTES + IP_AND_UDP_BYTES + payloadBytes) * 8) / kbps;
}

/** What these bytes add to a broadcast that goes anyway. */
export function addedMs(bytes: number): number {
  return (bytes * 8) / BROADCAST_KBPS;
}
