import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, errorMessage, ignoring } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import { describeCell, type RadioConfig } from '../config/cell.ts';
import { type Device, findDevice, switchOff, switchOn } from '../linux/devices.ts';
import type { Requester } from '../linux/netlink.ts';
import type { Nl80211 } from '../linux/nl80211.ts';
import { readBlock, unblock } from '../linux/rfkill.ts';
import { Mode, Wifi, type WifiState } from '../linux/wifi.ts';

const COUNTRY_WAIT = { tries: 20, stepMs: 50 };
const CARRIER_WAIT = { tries: 20, stepMs: 100 };

const CAUSES: Record<string, string> = {
  EBUSY: 'another program holds the radio',
  ERFKILL: 'rfkill blocks the radio',
  EINVAL: 'the radio or the country does not allow that channel',
};

/** The radio cannot do what the settings ask, and waiting will not help. */
class Unfit extends Error {}

/** Keeps an interface in the ad-hoc cell, whenever the device is there. */
export class Radio {
  /** Why the settings cannot work, once that is known. */
  refusal: string | undefined;
  /** The device that has been set up, and how it was before. */
  private taken:
    { readonly index: number; readonly mode: number; readonly up: boolean } | undefined;

  constructor(
    private readonly config: RadioConfig,
    private readonly netlink: Requester,
    private readonly nl80211: Nl80211,
    private readonly log: Log,
  ) {}

  async refresh(): Promise<void> {
    const device = await findDevice(this.netlink, this.config.interface);
    if (!device) return;
    await this.keepInCell(device, new Wifi(this.nl80211, device.index)).catch((error: unknown) => {
      const cause = CAUSES[errorCode(error) ?? ''] ?? errorMessage(error);
      const problem = `${device.name} cannot join the cell: ${cause}`;
      if (error instanceof Unfit || errorCode(error) === 'EINVAL') this.refusal = problem;
      throw new Error(`${problem} (see "manetctl doctor")`);
    });
  }

  /** Leaves the cell, and puts the mode back. */
  async close(): Promise<void> {
    if (!this.taken) return;
    const { index, mode, up } = this.taken;
    const wifi = new Wifi(this.nl80211, index);
    const restore = async (): Promise<void> => {
      if (this.config.txPowerDbm !== undefined) await wifi.setTxPower(undefined);
      await switchOff(this.netlink, index);
      await wifi.setMode(mode);
      if (up) await switchOn(this.netlink, index);
    };
    this.taken = undefined;
    await restore().catch(ignoring('ENODEV', 'ERFKILL'));
  }

  private async keepInCell(device: Device, wifi: Wifi): Promise<void> {
    const { config } = this;
    const state = await wifi.readState();
    if (!state) throw new Unfit('it is not a Wi-Fi interface');
    const isInCell =
      state.mode === Mode.adHoc &&
      state.ssid === config.ssid &&
      (state.frequencyMhz ?? config.frequencyMhz) === config.frequencyMhz;
    if (this.taken?.index !== device.index) {
      if (!(await wifi.supportsAdHoc())) throw new Unfit('its driver has no ad-hoc mode');
      // A cell that is there already is a killed daemon's, which found a client.
      this.taken = {
        index: device.index,
        mode: isInCell ? Mode.client : state.mode,
        up: device.up,
      };
    }
    if (!isInCell) await this.join(device, wifi, state);
  }

  private async join({ name, index }: Device, wifi: Wifi, state: WifiState): Promise<void> {
    const { config, netlink } = this;
    await wifi.setCountry(config.country);
    await until(async () => (await wifi.readCountry()) === config.country, COUNTRY_WAIT);
    if (process.getuid?.() === 0) unblock(name);
    if (readBlock(name)) throw new Error(CAUSES.ERFKILL);

    if (state.mode !== Mode.adHoc) {
      await switchOff(netlink, index);
      await wifi.setMode(Mode.adHoc);
    } else if (state.ssid !== undefined) {
      await wifi.leave();
    }
    await switchOn(netlink, index);
    await wifi.join(config);
    this.log.info(`${name} is joining the cell ${describeCell(config)}`);
    const warnOf = (what: string) => (error: unknown) =>
      this.log.warn(`cannot ${what} of ${name}: ${errorMessage(error)}`);
    await wifi.stopSavingPower().catch(warnOf('stop the power saving'));
    if (config.txPowerDbm !== undefined) {
      await wifi.setTxPower(config.txPowerDbm).catch(warnOf('set the transmit power'));
    }
    await until(async () => (await findDevice(netlink, name))?.running ?? true, CARRIER_WAIT);
  }
}

/** Gives the kernel a moment. What follows copes if that was not enough. */
async function until(
  isDone: () => Promise<boolean>,
  { tries, stepMs }: typeof COUNTRY_WAIT,
): Promise<void> {
  for (let left = tries; left > 0 && !(await isDone()); left--) await sleep(stepMs);
}
