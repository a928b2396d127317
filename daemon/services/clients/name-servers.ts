/** A gateway tells the mesh which name servers its uplink has given it. */
import { type Address, isUnicast, parseAddress } from '../../../protocols/core/address.ts';
import { ByteWriter, u32At } from '../../../protocols/core/bytes.ts';
import { readIfPresent } from '../../linux/sysfs.ts';

const MAX_SERVERS = 3;
/** The second has the real ones where the first names only systemd-resolved. */
const FILES = ['/etc/resolv.conf', '/run/systemd/resolve/resolv.conf'];

/** Those on the loopback are left out, since other nodes cannot reach them. */
export function readNameServers(): Address[] {
  const lists = FILES.map((file) =>
    [...(readIfPresent(file) ?? '').matchAll(/^\s*nameserver\s+(\S+)/gm)]
      .flatMap(([, text = '']) => parseAddress(text) ?? [])
      .filter(isUnicast),
  );
  return lists.find(({ length }) => length > 0)?.slice(0, MAX_SERVERS) ?? [];
}

export function encodeNameServers(servers: readonly Address[]): Uint8Array {
  return servers.reduce((writer, server) => writer.u32(server), new ByteWriter()).finish();
}

export function decodeNameServers(body: Uint8Array): Address[] {
  const length = Math.min(Math.floor(body.length / 4), MAX_SERVERS);
  return Array.from({ length }, (_, index) => u32At(body, 4 * index)).filter(isUnicast);
}
