/** A node's announced networks, and the datagrams that carry packets to them. */
import { isRoutable, networkOf, type Prefix } from '../../core/address.ts';
import { ByteWriter, u32At } from '../../core/bytes.ts';
import type { Packet } from '../../core/engine.ts';
import { readPacket, udpPayloadOf } from '../../core/ipv4.ts';
import { MAX_BODY_BYTES } from '../records/parameters.ts';

/** A datagram to it holds one IPv4 packet, and nothing else. */
export const TUNNEL_PORT = 6987;

const PREFIX_BYTES = 5;
export const MAX_NETWORKS = Math.floor(MAX_BODY_BYTES / PREFIX_BYTES);

export function encodeNetworks(prefixes: readonly Prefix[]): Uint8Array {
  const writer = new ByteWriter();
  for (const { address, length } of prefixes.slice(0, MAX_NETWORKS)) writer.u32(address).u8(length);
  return writer.finish();
}

/** What is no network is left out. */
export function decodeNetworks(body: Uint8Array): Prefix[] {
  return Array.from({ length: Math.floor(body.length / PREFIX_BYTES) }, (_, index) => ({
    address: u32At(body, index * PREFIX_BYTES),
    length: body[index * PREFIX_BYTES + 4] ?? 0,
  })).filter(
    (one) => one.length <= 32 && networkOf(one).address === one.address && isRoutable(one),
  );
}

/** Undefined unless the packet is one of the tunnel's. */
export function innerPacketOf(outer: Packet): Packet | undefined {
  const payload = udpPayloadOf(outer, TUNNEL_PORT);
  return payload && readPacket(payload);
}
