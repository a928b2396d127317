import type { Cell } from '../linux/wifi.ts';

export interface RadioConfig extends Cell {
  readonly interface: string;
  readonly country: string;
  /** Undefined leaves it to the driver. */
  readonly txPowerDbm: number | undefined;
}

export const DEFAULT_SSID = 'manetd';
export const DEFAULT_CHANNEL = 1;

const everyFourth = (first: number, last: number): number[] =>
  Array.from({ length: (last - first) / 4 + 1 }, (_, index) => first + 4 * index);

/** Those that need no radar detection, which a cell without an access point cannot do. */
export const CHANNELS = [
  ...Array.from({ length: 13 }, (_, index) => index + 1),
  ...everyFourth(36, 48),
  ...everyFourth(149, 165),
];

export function frequencyOf(channel: number): number {
  return (channel < 14 ? 2407 : 5000) + 5 * channel;
}

export function channelOf(frequencyMhz: number): number {
  return Math.round((frequencyMhz - (frequencyMhz < 5000 ? 2407 : 5000)) / 5);
}

export function describeCell({ ssid, frequencyMhz, bssid }: Cell): string {
  return `"${ssid}" (${bssid}) on channel ${channelOf(frequencyMhz)}`;
}

/**
 * Radios that pick a BSSID themselves can form two cells of one name, so the name gives it:
 * 02, and the low 40 bits of its 64-bit FNV-1a hash. Nodes of all releases must agree on this.
 */
export function bssidOf(ssid: string): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of Buffer.from(ssid)) {
    hash = BigInt.asUintN(40, (hash ^ BigInt(byte)) * 0x100000001b3n);
  }
  return `02${hash.toString(16).padStart(10, '0').replace(/../g, ':$&')}`;
}
