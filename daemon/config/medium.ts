/** Tells cables from radios. */
import { isWireless } from '../linux/sysfs.ts';

/** The interfaces that are cables, or `auto` to go by the device. */
export type WiredConfig = 'auto' | readonly string[];

/** As the kernel, systemd, biosdevname and switch drivers name Ethernet ports. */
const ETHERNET_NAME = /^(eth|en|em\d|usb|lan|wan|bond)/;

/**
 * A device of unknown kind, such as a tap or a bridge, may lead to a radio. Taking a cable for a
 * radio costs only some speed, where the reverse would draw all traffic onto a slow link.
 */
export function isWired(config: WiredConfig, name: string, saysWireless = isWireless): boolean {
  if (config !== 'auto') return config.includes(name);
  return ETHERNET_NAME.test(name) && !saysWireless(name);
}
