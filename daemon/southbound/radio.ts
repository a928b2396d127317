import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, errorMessage, ignoring } from '../base/failure.ts';
import { Condition, type Log } from '../base/log.ts';
import { SerialTask } from '../base/serial-task.ts';
import { channelOf, describeCell, type RadioConfig } from '../config/cell.ts';
import { type Device, findDevice, switchOff, switchOn } from '../linux/devices.ts';
import type { Requester } from '../linux/netlink.ts';
import type { Nl80211 } from '../linux/nl80211.ts';
import { readBlock, unblock } from '../linux/rfkill.ts';
import { Mode, Wifi, type WifiState } from '../linux/wifi.ts';

const COUNTRY_WAIT = { tries: 20, stepMs: 50 };
/** A radio may scan for some seconds before it starts a cell of its own. */
const CARRIER_WAIT_MS = 12_000;
const LOOK_AGAIN_MS = 500;
/** The wait before each join doubles, until one has held for the longest wait. */
const REJOIN_MS = { first: 1000, longest: 60_000 };

const CAUSES: Record<string, string> = {
  EBUSY: 'another program holds the radio',
  ERFKILL: 'rfkill blocks the radio',
  EINVAL: 'the radio or the country does not allow that channel',
  EBADE: 'its firmware refuses the settings',
};

/** Keeps an interface in the ad-hoc cell, whenever the device is there. Joined means that it has a carrier. */
export class Radio {
  readonly trouble: Condition;
  private readonly task = new SerialTask(() => this.look());
  /** The device that has been set up, and how it was before. */
  private taken:
    { readonly index: number; readonly mode: number; readonly up: boolean } | undefined;
  /** Tells how an attempt has ended. Only the first counts. */
  private settle: (refusal: string | undefined) => void = () => undefined;
  private readonly first = new Promise<string | undefined>((resolve) => (this.settle = resolve));
  /** Since when it has been in the cell without a carrier. */
  private waitingMs: number | undefined;
  private triedMs = -Infinity;
  private backOffMs = 0;
  private hasPower = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly config: RadioConfig,
    private readonly netlink: Requester,
    private readonly nl80211: Nl80211,
    private readonly log: Log,
  ) {
    this.trouble = new Condition(log);
  }

  refresh(): Promise<void> {
    return this.task.run();
  }

  /** Why the settings do not work, once that is known. A missing or blocked radio says nothing of them. */
  refusal(): Promise<string | undefined> {
    return this.first;
  }

  /** Leaves the cell, and puts the mode back. */
  async close(): Promise<void> {
    clearTimeout(this.timer);
    await this.task.idle();
    clearTimeout(this.timer);
    if (!this.taken) return;
    const { index, mode, up } = this.taken;
    const wifi = new Wifi(this.nl80211, index);
    const restore = async (): Promise<void> => {
      // brcmfmac refuses this while it is down.
      if (this.config.txPowerDbm !== undefined)
        await wifi.setTxPower(undefined).catch(ignoring('EIO', 'EBADE'));
      await switchOff(this.netlink, index);
      await wifi.setMode(mode);
      if (up) await switchOn(this.netlink, index);
    };
    this.taken = undefined;
    await restore().catch(ignoring('ENODEV', 'ERFKILL'));
  }

  private async look(): Promise<void> {
    clearTimeout(this.timer);
    const { interface: name } = this.config;
    let isDone = false;
    try {
      const device = await findDevice(this.netlink, name);
      isDone = !device || (await this.keepInCell(device, new Wifi(this.nl80211, device.index)));
    } catch (error) {
      const cause = CAUSES[errorCode(error) ?? ''] ?? errorMessage(error);
      const problem = `${name} cannot join the cell: ${cause}`;
      this.settle(cause === CAUSES.ERFKILL ? undefined : problem);
      this.trouble.report(`${problem}; it is tried again (see "manetctl doctor")`);
    }
    if (isDone) {
      this.settle(undefined);
      this.trouble.report(undefined);
    } else {
      // Nothing tells us when rfkill lets go.
      this.timer = setTimeout(() => void this.task.run(), LOOK_AGAIN_MS);
    }
  }

  /** Whether it is in the cell now. brcmfmac shows the SSID as soon as it is asked, and after it has given up. */
  private async keepInCell(device: Device, wifi: Wifi): Promise<boolean> {
    const { config } = this;
    const state = await wifi.readState();
    if (!state) throw new Error('it is not a Wi-Fi interface');
    const isAsked =
      state.mode === Mode.adHoc &&
      state.ssid === config.ssid &&
      (state.frequencyMhz ?? config.frequencyMhz) === config.frequencyMhz;
    if (this.taken?.index !== device.index) await this.take(device, wifi, state, isAsked);

    const nowMs = performance.now();
    this.waitingMs = isAsked && !device.running ? (this.waitingMs ?? nowMs) : undefined;
    if (isAsked && device.running) {
      if (this.trouble.problem) this.log.info(`${device.name} has joined the cell`);
      if (!this.hasPower) await this.setPower(wifi);
      return true;
    }
    if (this.waitingMs !== undefined && nowMs < this.waitingMs + CARRIER_WAIT_MS) return false;
    const isDue = nowMs >= this.triedMs + this.backOffMs;
    if (isDue) await this.join(device, wifi);
    if (isAsked) throw new Error(`it has had no carrier for ${CARRIER_WAIT_MS / 1000} s`);
    return false;
  }

  private async take(
    device: Device,
    wifi: Wifi,
    state: WifiState,
    isAsked: boolean,
  ): Promise<void> {
    const { modes } = await wifi.readAbilities();
    if (!modes.includes(Mode.adHoc)) throw new Error('its driver has no ad-hoc mode');
    // A cell that is there already is a killed daemon's, which found a client.
    this.taken = { index: device.index, mode: isAsked ? Mode.client : state.mode, up: device.up };
    this.hasPower = false;
    this.backOffMs = 0;
  }

  /** Going down leaves any cell, and is the one thing that resets brcmfmac's carrier. */
  private async join({ name, index }: Device, wifi: Wifi): Promise<void> {
    const { config, netlink } = this;
    if (process.getuid?.() === 0) unblock(name);
    if (readBlock(name)) throw new Error(CAUSES.ERFKILL);

    const nowMs = performance.now();
    const hasHeld = nowMs > this.triedMs + this.backOffMs + REJOIN_MS.longest;
    const doubledMs = Math.min(2 * this.backOffMs, REJOIN_MS.longest);
    this.backOffMs = hasHeld ? REJOIN_MS.first : Math.max(doubledMs, REJOIN_MS.first);
    this.triedMs = nowMs;
    this.waitingMs = undefined;
    this.hasPower = false;

    await wifi.setCountry(config.country);
    for (let left = COUNTRY_WAIT.tries; left > 0; left--) {
      if ((await wifi.readCountry()) === config.country) break;
      await sleep(COUNTRY_WAIT.stepMs);
    }
    await switchOff(netlink, index);
    await wifi.setMode(Mode.adHoc);
    await switchOn(netlink, index);
    await wifi.join(config);
    this.log.info(`${name} is joining the cell ${describeCell(config)}`);
    await wifi.stopSavingPower().catch((error: unknown) => {
      this.log.warn(`cannot stop the power saving of ${name}: ${errorMessage(error)}`);
    });
  }

  /** brcmfmac sends at whatever it is told, so the limit is kept here. */
  private async setPower(wifi: Wifi): Promise<void> {
    const { interface: name, txPowerDbm, frequencyMhz } = this.config;
    this.hasPower = true;
    if (txPowerDbm === undefined) return;
    const channel = `channel ${channelOf(frequencyMhz)}`;
    try {
      const limitDbm = await wifi.readPowerLimit(frequencyMhz);
      if (limitDbm === undefined) throw new Error(`the limit for ${channel} is not known`);
      if (txPowerDbm > limitDbm) {
        this.log.warn(
          `tx_power = ${txPowerDbm}dBm is more than ${channel} allows here, so ${name} uses ${limitDbm} dBm`,
        );
      }
      await wifi.setTxPower(Math.min(txPowerDbm, limitDbm));
    } catch (error) {
      const problem = `cannot set the transmit power of ${name}: ${errorMessage(error)}`;
      this.settle(problem);
      this.log.warn(problem);
    }
  }
}
