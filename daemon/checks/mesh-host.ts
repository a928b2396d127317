import { networkOf, type Prefix } from '../../protocols/core/address.ts';
import { presentAddress } from '../config/address.ts';
import type { Config } from '../config/config.ts';
import { type Device, listDevices } from '../linux/devices.ts';
import { NetlinkFamily, netlinkTo } from '../linux/netlink.ts';
import { KernelRouting } from '../linux/routes.ts';
import { TUN_NAME } from '../linux/tun.ts';

/** What the checks know of the machine. */
export interface MeshHost {
  readonly config: Config;
  readonly kernel: KernelRouting;
  readonly devices: readonly Device[];
  /** The names of the mesh interfaces, and of the TUN device if there is one. */
  readonly meshDevices: readonly string[];
  /** Of the interfaces that have an address. */
  readonly networks: readonly Prefix[];
}

export async function surveyHost(config: Config): Promise<MeshHost> {
  const netlink = netlinkTo(NetlinkFamily.route);
  const { interfaces, prefix } = config.mesh;
  const devices = await listDevices(netlink);
  const subnets = devices
    .filter(({ name }) => interfaces.includes(name))
    .flatMap((device) => presentAddress(device, prefix) ?? []);
  const tun = devices.filter(({ name }) => name === TUN_NAME).map(({ name }) => name);
  return {
    config,
    kernel: new KernelRouting(netlink),
    devices,
    meshDevices: [...interfaces, ...tun],
    networks: prefix ? [prefix] : subnets.map(networkOf),
  };
}

export function deviceName({ devices }: MeshHost, deviceIndex?: number): string | undefined {
  return devices.find(({ index }) => index === deviceIndex)?.name;
}

/** An address to stand for the prefix: its last host, or for a default route one of RFC 5737's. */
export function sampleOf({ address, length }: Prefix): number {
  if (length === 0) return 0xcb007101;
  return address + Math.max(0, 2 ** (32 - length) - 2);
}
