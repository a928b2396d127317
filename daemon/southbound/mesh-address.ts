import { type AddressConfig, addressFor } from '../config/address.ts';
import type { Prefix } from '../../protocols/core/address.ts';
import { ignoring } from '../base/failure.ts';
import type { Ledger } from '../linux/undo-file.ts';
import { changeAddress, type Device } from '../linux/devices.ts';
import type { Requester } from '../linux/netlink.ts';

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
