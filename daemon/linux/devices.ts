import * as rt from 'netlink/dist/rt/gen_structs.js';
import { getString, getU32, putU32 } from 'netlink/dist/structs.js';
import type { Prefix } from '../../protocols/core/address.ts';
import { AF_INET } from './libc.ts';
import { addressBytes, attribute, readAttributes, type Requester, RequestFlag } from './netlink.ts';

const IFLA_IFNAME = 3;
const IFLA_MTU = 4;

export interface Device {
  readonly index: number;
  readonly name: string;
  readonly mtu: number;
  /** Switched on, and with a carrier. */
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
    if (index === undefined || !name || !mtu) return [];
    return {
      index,
      name: getString(name),
      mtu: getU32(mtu),
      running: Boolean(flags?.up && flags.running),
      addresses: addresses.filter((address) => address.index === index),
    };
  });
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

export async function switchOn(netlink: Requester, index: number, mtu: number): Promise<void> {
  const header = rt.formatLink({ index, flags: { up: true }, change: { up: true } });
  await netlink.request(rt.MessageType.SETLINK, 0, header, attribute(IFLA_MTU, putU32(mtu)));
}
