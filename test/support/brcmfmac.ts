/**
 * A double of the Pi's driver under cfg80211, at the netlink sockets. It shows the SSID once it is asked to
 * join, gets a carrier only if the firmware says so later, and sends at whatever power it is told.
 */
import { AttrStream, formatGenlHeader, genl, ifla, nl80211, rt } from 'netlink';
import { SystemError } from '../../daemon/linux/libc.ts';
import { Nl80211 } from '../../daemon/linux/nl80211.ts';

const FAMILY = 33;
const ERRNO = { EIO: 5, EBUSY: 16, EBADE: 52, EALREADY: 114 };
const LINK_UP_MS = 1500;

function bytesOf(...parts) {
  const stream = new AttrStream();
  for (const part of parts) stream.emit(part);
  return Buffer.concat(stream.bufs);
}

export class Brcmfmac {
  /** What the firmware does with a join: `links`, `finds nothing` or `refuses`. */
  firmware = 'links';
  refusesPower = false;
  up = false;
  carrier = false;
  mode = 'STATION';
  country = '00';
  ssid = undefined;
  powerDbm = undefined;
  /** The time of each request to join. */
  joins = [];

  netlink = { request: async (type, _, header) => this.route(type, header) };
  nl80211 = new Nl80211({
    request: async (family, _, header, ...attributes) => {
      const asked = nl80211.parseMessage(bytesOf(...(family === FAMILY ? attributes : [])));
      const answer =
        family === FAMILY
          ? nl80211.formatMessage(this.wifi(nl80211.Commands[header[0]], asked) ?? {})
          : genl.formatMessage({ familyId: FAMILY });
      return [bytesOf(formatGenlHeader({ cmd: 0, version: 1 }), answer)];
    },
  });

  route(type, header) {
    if (type === rt.MessageType.GETLINK) {
      const flags = { up: this.up, running: this.carrier };
      return [
        bytesOf(
          rt.formatLink({ index: 3, flags }),
          ifla.formatLinkAttrs({ ifname: 'brcm0', mtu: 1500 }),
        ),
      ];
    }
    if (type === rt.MessageType.SETLINK) {
      this.up = Boolean(rt.parseLink(header).flags.up);
      if (!this.up) [this.carrier, this.ssid] = [false, undefined];
    }
    return [];
  }

  wifi(command, asked) {
    const fail = (code) => {
      throw new SystemError('the kernel refused', ERRNO[code]);
    };
    switch (command) {
      case 'GET_INTERFACE':
        return { iftype: this.mode, ssid: this.ssid };
      case 'GET_WIPHY':
        return {
          supportedIftypes: { adhoc: true },
          wiphyBands: new Map([[0, { freqs: [{ freq: 2412, maxTxPower: 2000 }] }]]),
        };
      case 'GET_REG':
        return {
          regAlpha2: this.country,
          regRules: [
            { freqRangeStart: 2_402_000, freqRangeEnd: 2_482_000, powerRuleMaxEirp: 1800 },
          ],
        };
      case 'REQ_SET_REG':
        this.country = asked.regAlpha2;
        break;
      case 'SET_INTERFACE':
        if (this.up) fail('EBUSY');
        this.mode = asked.iftype;
        break;
      case 'JOIN_IBSS':
        if (this.ssid) fail('EALREADY');
        if (this.joins.at(-1) !== performance.now()) this.joins.push(performance.now());
        if (this.firmware === 'refuses') fail('EBADE');
        this.ssid = asked.ssid;
        if (this.firmware === 'links') setTimeout(() => (this.carrier = this.up), LINK_UP_MS);
        break;
      case 'SET_WIPHY':
        if (!this.up) fail('EIO');
        if (this.refusesPower) fail('EBADE');
        this.powerDbm = asked.wiphyTxPowerLevel && asked.wiphyTxPowerLevel / 100;
        break;
    }
  }
}
