import {
  formatGenlHeader,
  GENL_HEADER_LENGTH,
  getU16,
  getU32,
  getU64,
  putString,
  putU32,
  type StreamData,
} from 'netlink/dist/structs.js';
import { attribute, readAttributes, type Requester, RequestFlag } from './netlink.ts';

const CONTROL = { family: 16, getFamily: 3, familyId: 1, familyName: 2 };
const NL80211_CMD = { getInterface: 5, getStation: 17, getSurvey: 50 };
const NL80211_ATTR = { ifindex: 3, mac: 6, stationInfo: 21, ssid: 52, surveyInfo: 84 };
const NL80211_STA_INFO = { txBitrate: 8, txPackets: 10, txFailed: 12 };
/** Both count in 100 kbit/s. */
const NL80211_RATE_INFO = { bitrate: 1, bitrate32: 5 };
const NL80211_SURVEY_INFO = { inUse: 3, time: 4, timeBusy: 5 };

type Attributes = Map<number, Buffer>;

/** Running totals for the channel that the radio is on. */
export interface ChannelTime {
  readonly activeMs: number;
  readonly busyMs: number;
}

/** What a driver knows of our frames to one neighbour. It may leave out any of it. */
export interface Station {
  /** A running total. */
  readonly txPackets: number | undefined;
  /** A running total of the frames that were never acknowledged. */
  readonly txFailed: number | undefined;
  /** The bit rate of the latest frame. */
  readonly txKbps: number | undefined;
}

/** Asks Wi-Fi drivers, over generic netlink. Requests reject where there is no such driver. */
export class Nl80211 {
  private family: number | undefined;

  constructor(private readonly netlink: Requester) {}

  /** Undefined if the radio has not joined a cell, or its driver does not count busy time. */
  async readChannelTime(deviceIndex: number): Promise<ChannelTime | undefined> {
    const device = attribute(NL80211_ATTR.ifindex, putU32(deviceIndex));

    // Asked for a survey before it has joined, the Pi's driver retunes through every channel.
    const [state] = await this.request(NL80211_CMD.getInterface, 0, device);
    if (!state?.has(NL80211_ATTR.ssid)) return undefined;

    const channel = (await this.request(NL80211_CMD.getSurvey, RequestFlag.dump, device))
      .map((reply) => readAttributes(reply.get(NL80211_ATTR.surveyInfo)))
      .find((survey) => survey.has(NL80211_SURVEY_INFO.inUse));
    const active = channel?.get(NL80211_SURVEY_INFO.time);
    const busy = channel?.get(NL80211_SURVEY_INFO.timeBusy);
    return active && busy && { activeMs: Number(getU64(active)), busyMs: Number(getU64(busy)) };
  }

  /** By MAC address. */
  async readStations(deviceIndex: number): Promise<Map<string, Station>> {
    const device = attribute(NL80211_ATTR.ifindex, putU32(deviceIndex));
    const replies = await this.request(NL80211_CMD.getStation, RequestFlag.dump, device);
    const stations = new Map<string, Station>();
    for (const reply of replies) {
      const mac = reply.get(NL80211_ATTR.mac);
      const info = readAttributes(reply.get(NL80211_ATTR.stationInfo));
      if (mac) stations.set(mac.toString('hex'), readStation(info));
    }
    return stations;
  }

  /** The attributes of each reply. A kernel without Wi-Fi gives ENOENT. */
  async request(command: number, flags: number, ...parts: StreamData[]): Promise<Attributes[]> {
    this.family ??= await findFamily(this.netlink, 'nl80211');
    return askFamily(this.netlink, this.family, command, flags, parts);
  }
}

function readStation(info: Attributes): Station {
  const packets = info.get(NL80211_STA_INFO.txPackets);
  const failed = info.get(NL80211_STA_INFO.txFailed);
  const rate = readAttributes(info.get(NL80211_STA_INFO.txBitrate));
  const wide = rate.get(NL80211_RATE_INFO.bitrate32);
  const narrow = rate.get(NL80211_RATE_INFO.bitrate);
  return {
    txPackets: packets && getU32(packets),
    txFailed: failed && getU32(failed),
    txKbps: wide ? 100 * getU32(wide) : narrow && 100 * getU16(narrow),
  };
}

export async function findFamily(netlink: Requester, name: string): Promise<number> {
  const named = attribute(CONTROL.familyName, putString(name));
  const [reply] = await askFamily(netlink, CONTROL.family, CONTROL.getFamily, 0, [named]);
  const id = reply?.get(CONTROL.familyId);
  if (!id) throw new Error(`the kernel has no ${name}`);
  return getU16(id);
}

async function askFamily(
  netlink: Requester,
  family: number,
  cmd: number,
  flags: number,
  parts: StreamData[],
): Promise<Attributes[]> {
  const header = formatGenlHeader({ cmd, version: 1 });
  const replies = await netlink.request(family, flags, header, ...parts);
  return replies.map((reply) => readAttributes(reply.subarray(GENL_HEADER_LENGTH)));
}
