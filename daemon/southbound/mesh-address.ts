import type { Prefix } from '../../protocols/core/address.ts';
import { ignoring } from '../base/failure.ts';
import { type AddressConfig, addressFor } from '../config/address.ts';
import { changeAddress, type Device } from '../linux/devices.ts';
import type { Requester } from '../linux/netlink.ts';
import type { UndoFile } from '../linux/undo-file.ts';

/** Keeps the configured address on a device, and takes it off again if it was not there before. */
export class MeshAddress {
  constructor(
    private readonly config: AddressConfig | undefined,
    private readonly netlink: Requester,
    private readonly undoFile: UndoFile,
  ) {}

  /** Undefined if none is configured. One that an earlier daemon added, and is not wanted, goes. */
  async putOn(device: Device): Promise<Prefix | undefined> {
    const { config, undoFile } = this;
    const wanted = config && addressFor(config, device);
    if (undoFile.added?.address !== wanted?.address) await this.close();
    if (!wanted) return undefined;
    const present = device.addresses.find((own) => own.address === wanted.address);
    if (present) return present;
    undoFile.added = { index: device.index, ...wanted };
    undoFile.save();
    await changeAddress(this.netlink, 'add', device.index, wanted);
    return wanted;
  }

  async close(): Promise<void> {
    const { added } = this.undoFile;
    if (!added) return;
    await changeAddress(this.netlink, 'remove', added.index, added).catch(
      ignoring('ENODEV', 'EADDRNOTAVAIL'),
    );
    this.undoFile.added = undefined;
  }
}
