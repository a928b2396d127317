import { getString, getU32, putString, putU32, type StreamData } from 'netlink/dist/structs.js';
import { errorCode, ignoring } from '../base/failure.ts';
import { attribute, readAttributes, readList, RequestFlag } from './netlink.ts';
import type { Nl80211 } from './nl80211.ts';

const CMD = {
  getWiphy: 1,
  setWiphy: 2,
  getInterface: 5,
  setInterface: 6,
  setCountry: 27,
  getCountry: 31,
  getScan: 32,
  joinIbss: 43,
  setPowerSave: 61,
};
const ATTR = {
  wiphy: 1,
  ifindex: 3,
  iftype: 5,
  mac: 6,
  bands: 22,
  supportedIftypes: 32,
  country: 33,
  countryRules: 34,
  frequency: 38,
  channelType: 39,
  bss: 47,
  ssid: 52,
  frequencyFixed: 60,
  powerSave: 93,
  txPowerSetting: 97,
  txPowerLevel: 98,
};
const BSS = { bssid: 1, frequency: 2, elements: 6, status: 9 };
const BAND_CHANNELS = 1;
const CHANNEL = { frequencyMhz: 1, maxPowerMbm: 6 };
const COUNTRY_RULE = { fromKhz: 2, toKhz: 3, maxPowerMbm: 6 };
const ELEMENT_SSID = 0;
const CHANNEL_HT20 = 1;
const TX_POWER = { automatic: 0, fixed: 2 };

export const Mode = { adHoc: 1, client: 2, accessPoint: 3 } as const;

export interface Cell {
  readonly ssid: string;
  readonly frequencyMhz: number;
  /** Such as 02:ca:ff:ee:ba:be. */
  readonly bssid: string;
}

export interface HeardCell extends Cell {
  readonly isJoined: boolean;
}

export interface WifiState {
  readonly mode: number;
  /** From the moment that it is asked to join. */
  readonly ssid: string | undefined;
  /** Once it has joined. */
  readonly frequencyMhz: number | undefined;
}

/** The mode, cell and power of one Wi-Fi interface. */
export class Wifi {
  constructor(
    private readonly nl80211: Nl80211,
    private readonly deviceIndex: number,
  ) {}

  /** Undefined if the device is no radio. */
  async readState(): Promise<WifiState | undefined> {
    const [reply] = (await this.ask(CMD.getInterface).catch(ignoring('ENODEV', 'ENOENT'))) ?? [];
    const mode = reply?.get(ATTR.iftype);
    const frequency = reply?.get(ATTR.frequency);
    return (
      mode && {
        mode: getU32(mode),
        ssid: reply?.get(ATTR.ssid)?.toString(),
        frequencyMhz: frequency && getU32(frequency),
      }
    );
  }

  /** `wiphy` is the same for the interfaces of one radio. */
  async readAbilities(): Promise<{ wiphy: number | undefined; modes: number[] }> {
    const [reply] = await this.ask(CMD.getWiphy);
    const wiphy = reply?.get(ATTR.wiphy);
    const modes = [...readAttributes(reply?.get(ATTR.supportedIftypes)).keys()];
    return { wiphy: wiphy && getU32(wiphy), modes };
  }

  /** The whole machine's. It is 00 until someone sets it. */
  async readCountry(): Promise<string | undefined> {
    const [reply] = await this.nl80211.request(CMD.getCountry, 0);
    const country = reply?.get(ATTR.country);
    return country && getString(country);
  }

  /**
   * In dBm: the lower of the driver's limit and the country's, since brcmfmac starts from one of its own.
   * Undefined if neither is known.
   */
  async readPowerLimit(frequencyMhz: number): Promise<number | undefined> {
    const [wiphy] = await this.ask(CMD.getWiphy);
    const [country] = await this.nl80211.request(CMD.getCountry, 0);
    const channels = readList(wiphy?.get(ATTR.bands))
      .flatMap((band) => readList(readAttributes(band).get(BAND_CHANNELS)))
      .map(numbersIn)
      .filter((channel) => channel(CHANNEL.frequencyMhz) === frequencyMhz);
    const khz = 1000 * frequencyMhz;
    const rules = readList(country?.get(ATTR.countryRules))
      .map(numbersIn)
      .filter((rule) => rule(COUNTRY_RULE.fromKhz) <= khz && khz <= rule(COUNTRY_RULE.toKhz));
    const limits = [
      ...channels.map((channel) => channel(CHANNEL.maxPowerMbm)),
      ...rules.map((rule) => rule(COUNTRY_RULE.maxPowerMbm)),
    ].filter((mbm) => !Number.isNaN(mbm));
    return limits.length > 0 ? Math.floor(Math.min(...limits) / 100) : undefined;
  }

  /** The cells that the radio has heard of lately. It does not scan. */
  async readCells(): Promise<HeardCell[]> {
    const replies = await this.nl80211.request(CMD.getScan, RequestFlag.dump, this.device);
    return replies.flatMap((reply) => {
      const bss = readAttributes(reply.get(ATTR.bss));
      const [bssid, frequency] = [bss.get(BSS.bssid), bss.get(BSS.frequency)];
      const elements = bss.get(BSS.elements);
      if (!bssid || !frequency || elements?.[0] !== ELEMENT_SSID) return [];
      return {
        ssid: elements.toString('utf8', 2, 2 + (elements[1] ?? 0)),
        frequencyMhz: getU32(frequency),
        bssid: formatMac(bssid),
        isJoined: bss.has(BSS.status),
      };
    });
  }

  /** The kernel applies it a moment later. */
  async setCountry(country: string): Promise<void> {
    await this.nl80211.request(CMD.setCountry, 0, attribute(ATTR.country, putString(country)));
  }

  /** Most drivers want the device to be down for this. */
  async setMode(mode: number): Promise<void> {
    await this.ask(CMD.setInterface, u32(ATTR.iftype, mode));
  }

  /** With 802.11n's rates, where the driver allows them. */
  async join({ ssid, frequencyMhz, bssid }: Cell): Promise<void> {
    const cell = [
      attribute(ATTR.ssid, Buffer.from(ssid)),
      u32(ATTR.frequency, frequencyMhz),
      attribute(ATTR.frequencyFixed, Buffer.of()),
      attribute(ATTR.mac, Buffer.from(bssid.replaceAll(':', ''), 'hex')),
    ];
    try {
      await this.ask(CMD.joinIbss, ...cell, u32(ATTR.channelType, CHANNEL_HT20));
    } catch (error) {
      if (!['EINVAL', 'EBADE', 'ENOTSUP'].includes(errorCode(error) ?? '')) throw error;
      await this.ask(CMD.joinIbss, ...cell);
    }
  }

  /** Most drivers never save power in a cell, and refuse the request. The Pi's own does. */
  async stopSavingPower(): Promise<void> {
    await this.ask(CMD.setPowerSave, u32(ATTR.powerSave, 0)).catch(ignoring('ENOTSUP'));
  }

  /** Undefined leaves it to the driver. */
  async setTxPower(dbm: number | undefined): Promise<void> {
    await (dbm === undefined
      ? this.ask(CMD.setWiphy, u32(ATTR.txPowerSetting, TX_POWER.automatic))
      : this.ask(
          CMD.setWiphy,
          u32(ATTR.txPowerSetting, TX_POWER.fixed),
          u32(ATTR.txPowerLevel, dbm * 100),
        ));
  }

  private get device(): StreamData {
    return u32(ATTR.ifindex, this.deviceIndex);
  }

  private ask(command: number, ...parts: StreamData[]): Promise<Map<number, Buffer>[]> {
    return this.nl80211.request(command, 0, this.device, ...parts);
  }
}

/** Gives each nested attribute by its type, and NaN for one that is missing. */
function numbersIn(nested: Buffer): (type: number) => number {
  const attributes = readAttributes(nested);
  return (type) => {
    const bytes = attributes.get(type);
    return bytes ? getU32(bytes) : NaN;
  };
}

function formatMac(bytes: Buffer): string {
  return bytes.toString('hex').replace(/..(?!$)/g, '$&:');
}

function u32(type: number, value: number): StreamData {
  return attribute(type, putU32(value));
}
