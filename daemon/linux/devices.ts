import * as rt from 'netlink/dist/rt/gen_structs.js';
import { getString, getU32, putU32 } from 'netlink/dist/structs.js';
import type { Prefix } from '../../protocols/core/address.ts';
import { AF_INET } from './libc.ts';
import { addressBytes, attribute, readAttributes, type Requester, RequestFlag } from './netlink.ts';

const IFLA_ADDRESS = 1;
const IFLA_IFNAME = 3;
const IFLA_MTU = 4;
const IFLA_PERM_ADDRESS = 54;
const MAC_BYTES = 6;

export interface Device {
  readonly index: number;
  readonly name: string;
  readonly mtu: number;
  /** The card's own where it has one, since NetworkManager sets random ones while it scans. */
  readonly mac: Buffer | undefined;
  readonly up: boolean;
  /** Up, and with a carrier. */
  readonly running: boolean;
  /** IPv4 addresses with the length of their subnet, the primary one first. */
  readonly addresses: readonly Prefix[];
}

export async function listDevices(netlink: Requester): Promise<Device[]> {
  const links = await netlink.request(rt.MessageType.GETLINK, RequestFlag.dump, rt.formatLink({}));
  const header = rt.formatAddress({ family: AF_INET });
  const addresses = (await netlink.request(rt.MessageType.GETADDR, RequestFlag.dump, header)).map(
    (reply) => {
      const { index, prefixlen = 32 } = rt.parseAddress(reply.subarray(0, header.length));
      const { local } = rt.parseAddressAttrs(reply.subarray(header.length));
      return { index, address: local?.readUInt32BE() ?? 0, length: prefixlen };
    },
  );

  return links.flatMap((reply) => {
    const { index, flags } = rt.parseLink(reply.subarray(0, rt.__LENGTH_Link));
    const attributes = readAttributes(reply.subarray(rt.__LENGTH_Link));
    const name = attributes.get(IFLA_IFNAME);
    const mtu = attributes.get(IFLA_MTU);
    const mac = attributes.get(IFLA_PERM_ADDRESS) ?? attributes.get(IFLA_ADDRESS);
    if (index === undefined || !name || !mtu) return [];
    return {
      index,
      name: getString(name),
      mtu: getU32(mtu),
      mac: mac?.length === MAC_BYTES ? mac : undefined,
      up: Boolean(flags?.up),
      running: Boolean(flags?.up && flags.running),
      addresses: addresses.filter((address) => address.index === index),
    };
  });
}

export async function findDevice(netlink: Requester, name: string): Promise<Device | undefined> {
  return (await listDevices(netlink)).find((device) => device.name === name);
}

export async function changeAddress(
  netlink: Requester,
  change: 'add' | 'remove',
  index: number,
  { address, length }: Prefix,
): Promise<void> {
  await netlink.request(
    change === 'add' ? rt.MessageType.NEWADDR : rt.MessageType.DELADDR,
    change === 'add' ? RequestFlag.create | RequestFlag.exclusive : 0,
    rt.formatAddress({ family: AF_INET, prefixlen: length, index }),
    rt.formatAddressAttrs({ local: addressBytes(address), address: addressBytes(address) }),
  );
}

export async function switchOn(netlink: Requester, index: number, mtu?: number): Promise<void> {
  const header = rt.formatLink({ index, flags: { up: true }, change: { up: true } });
  const attributes = mtu === undefined ? [] : [attribute(IFLA_MTU, putU32(mtu))];
  await netlink.request(rt.MessageType.SETLINK, 0, header, ...attributes);
}

export async function switchOff(netlink: Requester, index: number): Promise<void> {
  await netlink.request(rt.MessageType.SETLINK, 0, rt.formatLink({ index, change: { up: true } }));
}
