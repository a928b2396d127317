import type { Prefix } from '../../protocols/core/address.ts';
import { ignoring } from '../base/failure.ts';
import { changeAddress, type Device } from '../linux/devices.ts';
import type { Requester } from '../linux/netlink.ts';
import type { UndoFile } from '../linux/undo-file.ts';

/** Keeps an address on a device, and takes it off again if it was not there before. */
export class AddedAddress {
  constructor(
    private readonly netlink: Requester,
    private readonly undoFile: UndoFile,
    private readonly slot: 'added' | 'addedForClients',
  ) {}

  /** Resolves with it as the device has it. One that was added earlier, and is not wanted, goes. */
  async putOn(device: Device, wanted: Prefix | undefined): Promise<Prefix | undefined> {
    const { undoFile, slot } = this;
    if (undoFile[slot]?.address !== wanted?.address) await this.close();
    if (!wanted) return undefined;
    const present = device.addresses.find((own) => own.address === wanted.address);
    if (present) return present;
    undoFile[slot] = { index: device.index, ...wanted };
    undoFile.save();
    await changeAddress(this.netlink, 'add', device.index, wanted);
    return wanted;
  }

  async close(): Promise<void> {
    const added = this.undoFile[this.slot];
    if (!added) return;
    await changeAddress(this.netlink, 'remove', added.index, added).catch(
      ignoring('ENODEV', 'EADDRNOTAVAIL'),
    );
    this.undoFile[this.slot] = undefined;
  }
}
