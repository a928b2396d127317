import { type Device, listDevices } from '../../linux/devices.ts';
import { NetlinkFamily, netlinkTo } from '../../linux/netlink.ts';
import { Nl80211 } from '../../linux/nl80211.ts';
import { type Block, readBlock } from '../../linux/rfkill.ts';
import { type HeardCell, Mode, Wifi, type WifiState } from '../../linux/wifi.ts';

export interface WifiFacts extends WifiState {
  readonly supportsAdHoc: boolean;
  readonly block: Block | undefined;
  readonly country: string | undefined;
  readonly cells: readonly HeardCell[];
}

export interface RadioDevice extends Device {
  /** Undefined if it is no radio. */
  readonly wifi: WifiFacts | undefined;
}

/** Every network device, with what any user may know of its radio. */
export async function listRadios(): Promise<RadioDevice[]> {
  const nl80211 = new Nl80211(netlinkTo(NetlinkFamily.generic));
  const inspect = async (device: Device): Promise<RadioDevice> => {
    const wifi = new Wifi(nl80211, device.index);
    const state = await wifi.readState();
    return {
      ...device,
      wifi: state && {
        ...state,
        supportsAdHoc: (await wifi.readAbilities()).modes.includes(Mode.adHoc),
        block: readBlock(device.name),
        country: await wifi.readCountry(),
        cells: await wifi.readCells(),
      },
    };
  };
  return Promise.all((await listDevices(netlinkTo(NetlinkFamily.route))).map(inspect));
}
