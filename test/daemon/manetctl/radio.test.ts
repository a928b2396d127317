import { expect, test } from 'vitest';
import { deriveAddress } from '../../../daemon/config/address.ts';
import { bssidOf } from '../../../daemon/config/cell.ts';
import { Mode } from '../../../daemon/linux/wifi.ts';
import { checkRadio } from '../../../daemon/manetctl/doctor/radio.ts';
import { devicesOf } from '../../../daemon/manetctl/radio/wifi-managers.ts';
import { formatPrefix, parsePrefix } from '../../../protocols/core/address.ts';

test.each([
  ['b827eb123456', '10.0.0.0/8', '10.18.52.86/8'],
  ['dca632000000', '10.0.0.0/8', '10.255.255.254/8'],
  ['dca632ffffff', '10.0.0.0/8', '10.0.0.1/8'],
  ['b827eb123456', '192.168.4.0/24', '192.168.4.8/24'],
])('the card %s in %s has the address %s', (mac, network, address) => {
  expect(formatPrefix(deriveAddress(parsePrefix(network), Buffer.from(mac, 'hex')))).toBe(address);
});

test("a cell's BSSID is the end of its name's FNV-1a hash", () => {
  // The published hash of "foobar" is 85944171f73967e8.
  expect(bssidOf('foobar')).toBe('02:71:f7:39:67:e8');
});

test.each([
  ['-c/etc/wpa_supplicant/a.conf -iwlan0', ['wlan0']],
  ['-s -B -P /run/a.pid -i wlan0 -D nl80211', ['wlan0']],
  ['-Bi wlan0 -N -i wlan1', ['wlan0', 'wlan1']],
  ['-u -s -O DIR=/run/wpa_supplicant', []],
])('wpa_supplicant %s holds %j', (line, devices) => {
  expect(devicesOf({ args: line.split(' ') })).toEqual(devices);
});

const CELL = { ssid: 'manetd', frequencyMhz: 2412, bssid: '02:00:00:00:00:01' };
const WELL = {
  ...CELL,
  mode: Mode.adHoc,
  supportsAdHoc: true,
  hasCarrier: true,
  country: 'JP',
  cells: [{ ...CELL, isJoined: true }],
};
const OTHER = { ...CELL, bssid: '02:00:00:00:00:02' };

test.each([
  [{}, ''],
  [{ supportsAdHoc: false }, 'problem: the driver of wlan0 has no ad-hoc mode'],
  [{ hasCarrier: false }, 'problem: wlan0 was asked to join "manetd", and has no carrier'],
  [{ block: 'hard' }, 'problem: a switch blocks wlan0'],
  [{ country: 'US' }, 'problem: the kernel follows the rules of US, but the configuration says JP'],
  [{ mode: Mode.client }, 'problem: wlan0 is a client of "manetd"'],
  [
    { frequencyMhz: 2437, cells: [] },
    'problem: wlan0 is in "manetd" on channel 6, but should be in "manetd" (02:00:00:00:00:01) on channel 1',
  ],
  [
    { cells: [{ ...OTHER, isJoined: true }] },
    'note: wlan0 is in "manetd" (02:00:00:00:00:02) on channel 1; the driver chose that BSSID',
  ],
  [
    { cells: [...WELL.cells, OTHER, { ...OTHER, ssid: 'cafe' }] },
    'problem: another cell of that name is in range: "manetd" (02:00:00:00:00:02) on channel 1',
  ],
])('the doctor on a radio with %j', (facts, expected) => {
  const findings = checkRadio('wlan0', { ...WELL, ...facts }, [], { ...CELL, country: 'JP' });
  const bad = findings.filter(({ verdict }) => verdict !== 'ok');
  expect(bad.map(({ verdict, text }) => `${verdict}: ${text}`).join()).toBe(expected);
});
