import { contains, type Prefix } from '../../protocols/core/address.ts';
import { ignoring } from '../base/failure.ts';
import type { Ledger } from '../linux/undo-file.ts';
import { changeAddress, type Device } from '../linux/devices.ts';
import type { Requester } from '../linux/netlink.ts';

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

/** Keeps the configured address on a device, and takes it off again if it was not there before. */
export class MeshAddress {
  constructor(
    private readonly config: AddressConfig | undefined,
    private readonly netlink: Requester,
    private readonly ledger: Ledger,
  ) {}

  /** Undefined if none is configured. One that an earlier daemon added, and is not wanted, goes. */
  async putOn(device: Device): Promise<Prefix | undefined> {
    const { config, ledger } = this;
    const wanted = config && addressFor(config, device);
    if (ledger.added?.address !== wanted?.address) await this.close();
    if (!wanted) return undefined;
    const present = device.addresses.find((own) => own.address === wanted.address);
    if (present) return present;
    ledger.added = { index: device.index, ...wanted };
    ledger.save();
    await changeAddress(this.netlink, 'add', device.index, wanted);
    return wanted;
  }

  async close(): Promise<void> {
    const { added } = this.ledger;
    if (!added) return;
    await changeAddress(this.netlink, 'remove', added.index, added).catch(
      ignoring('ENODEV', 'EADDRNOTAVAIL'),
    );
    this.ledger.added = undefined;
  }
}
