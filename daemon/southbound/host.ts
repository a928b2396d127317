import type { Log } from '../base/log.ts';
import { UndoStack } from '../base/undo-stack.ts';
import type { Config } from '../config/config.ts';
import { NetlinkFamily, netlinkTo } from '../linux/netlink.ts';
import { Nl80211 } from '../linux/nl80211.ts';
import { Sysctls } from '../linux/sysctls.ts';
import type { UndoFile } from '../linux/undo-file.ts';
import { AddedAddress } from './added-address.ts';
import { Radio } from './radio.ts';

/** The changes to the machine that outlast an engine: the cell, the address and the sysctls. */
export class Host {
  readonly netlink = netlinkTo(NetlinkFamily.route);
  readonly nl80211 = new Nl80211(netlinkTo(NetlinkFamily.generic));
  readonly sysctls: Sysctls;
  readonly radio: Radio | undefined;
  readonly address: AddedAddress;
  private readonly undo: UndoStack;

  constructor({ radio }: Pick<Config, 'radio'>, undoFile: UndoFile, log: Log) {
    this.radio = radio && new Radio(radio, this.netlink, this.nl80211, log);
    this.address = new AddedAddress(this.netlink, undoFile, 'added');
    this.sysctls = new Sysctls(undoFile);
    this.undo = new UndoStack(log);
    this.undo.push(() => this.sysctls.restore());
    this.undo.push(() => this.radio?.close());
    this.undo.push(() => this.address.close());
  }

  /** Resolves with whether all could be put back. */
  restore(): Promise<boolean> {
    return this.undo.unwind();
  }
}
