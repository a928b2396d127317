import { contains, type Prefix } from '../../protocols/core/address.ts';
import type { Device } from '../linux/devices.ts';

/** An address with the length of its subnet, or the network to derive one in. */
export type AddressConfig = Prefix | { readonly autoIn: Prefix };

/**
 * The half of the MAC address that a maker gives each card, as a host number. In a /8 no two cards
 * of one series clash. Nodes keep their addresses across releases only if this stays as it is.
 */
export function deriveAddress({ address, length }: Prefix, mac: Buffer): Prefix {
  const hosts = 2 ** (32 - length) - 2;
  return { address: address + (mac.readUIntBE(3, 3) % hosts || hosts), length };
}

export function addressFor(config: AddressConfig, { name, mac }: Device): Prefix {
  if (!('autoIn' in config)) return config;
  if (!mac) throw new Error(`${name} has no MAC address, so "address" in [mesh] cannot be auto`);
  return deriveAddress(config.autoIn, mac);
}

/** Where none is configured: the device's first address inside the prefix, or else its first. */
export function presentAddress(
  { addresses }: Device,
  prefix: Prefix | undefined,
): Prefix | undefined {
  return addresses.find(({ address }) => prefix && contains(prefix, address)) ?? addresses[0];
}
