import * as rt from 'netlink/dist/rt/gen_structs.js';
import { getU32, putU32, readU32 } from 'netlink/dist/structs.js';
import { type Address, contains, type Prefix } from '../../protocols/core/address.ts';
import { listDevices } from './devices.ts';
import { AF_INET, SystemError } from './libc.ts';
import { addressBytes, type Requester, RequestFlag } from './netlink.ts';

/** Marks our routes and rules: `ip route show proto 77`. */
export const ROUTE_PROTOCOL = 77;
/** Above any that DHCP clients or NetworkManager give, so that their route to a prefix wins. */
export const ROUTE_METRIC = 65000;
export const MAIN_TABLE = 254;
/** The kernel's rules search it after the main table. */
export const DEFAULT_TABLE = 253;
/** The priority of the kernel's own rule for the main table. */
export const MAIN_PRIORITY = 32766;

/** RFC 3927: 169.254.0.0/16 */
const LINK_LOCAL: Prefix = { address: 0xa9fe0000, length: 16 };
const RTNH_F_ONLINK = 4;
const RTNH_F_LINKDOWN = 16;
const RTM_FLAGS_AT = 8;

export interface KernelRoute {
  readonly table: number;
  readonly prefix: Prefix;
  /** Undefined for a `throw` route, which passes the packet on to the next rule. */
  readonly via: Gateway | undefined;
  /** For a wanted route: another node announces the prefix. */
  readonly isAnnounced?: boolean;
  /** For a route that was read: its device has no carrier. */
  readonly isDown?: boolean;
  /** It is a default route into a link on which no DHCP server has answered, and leads nowhere. */
  readonly isLinkLocal?: boolean;
}

export interface Gateway {
  /** Undefined for a route into the device itself. */
  readonly address: Address | undefined;
  readonly deviceIndex: number;
  /** The source address for packets that start here. */
  readonly source: Address;
  /** Where it is less than the device's. */
  readonly mtu?: number;
}

/** Sends the packets that match to a table. */
export interface KernelRule {
  readonly priority: number;
  readonly table: number;
  readonly ipProtocol?: number;
  /** The name of the device that they came in by. */
  readonly input?: string;
}

/** One that another program has put before the main table's. */
export interface ForeignRule {
  readonly priority: number;
  /** It picks out no packets in particular, as a VPN's rule for all that lacks its mark. */
  readonly isCatchAll: boolean;
}

export interface Rules {
  /** Each in the kernel's order. */
  readonly ours: readonly KernelRule[];
  readonly foreign: readonly ForeignRule[];
  /** A foreign rule comes after one of ours that has its priority. */
  readonly isOvertaken: boolean;
}

/** Where the kernel would send a packet that starts here. */
export interface Lookup {
  readonly table: number;
  readonly deviceIndex: number | undefined;
}

/** The kernel's IPv4 routes and rules. It changes only those that carry our protocol number. */
export class KernelRouting {
  constructor(private readonly netlink: Requester) {}

  async listRoutes(): Promise<{ ours: KernelRoute[]; foreign: KernelRoute[] }> {
    const header = rt.formatRoute({ family: AF_INET });
    const ours: KernelRoute[] = [];
    const foreign: KernelRoute[] = [];
    const replies = await this.netlink.request(rt.MessageType.GETROUTE, RequestFlag.dump, header);
    for (const reply of replies) {
      const { dstLen = 0, protocol } = rt.parseRoute(reply.subarray(0, header.length));
      const attrs = rt.parseRouteAttrs(reply.subarray(header.length));
      const isOurs = Number(protocol) === ROUTE_PROTOCOL && attrs.priority === ROUTE_METRIC;
      const via = gatewayIn(attrs);
      (isOurs ? ours : foreign).push({
        table: attrs.table ?? MAIN_TABLE,
        prefix: { address: attrs.dst?.readUInt32BE() ?? 0, length: dstLen },
        isDown: (readU32.call(reply, RTM_FLAGS_AT) & RTNH_F_LINKDOWN) !== 0,
        isLinkLocal: dstLen === 0 && via !== undefined && (await this.isLinkLocal(via)),
        via,
      });
    }
    return { ours, foreign };
  }

  /** Undefined if it has no route there, or one that refuses the packet. It sends nothing. */
  async lookUp(destination: Address, ipProtocol?: number): Promise<Lookup | undefined> {
    const header = rt.formatRoute({ family: AF_INET, dstLen: 32, flags: { lookupTable: true } });
    const ipProto = ipProtocol === undefined ? undefined : Buffer.of(ipProtocol);
    const asked = rt.formatRouteAttrs({ dst: addressBytes(destination), ipProto });
    try {
      const [reply = header] = await this.netlink.request(
        rt.MessageType.GETROUTE,
        0,
        header,
        asked,
      );
      const { table = MAIN_TABLE, oif } = rt.parseRouteAttrs(reply.subarray(header.length));
      return { table, deviceIndex: oif };
    } catch (error) {
      if (error instanceof SystemError) return undefined;
      throw error;
    }
  }

  /** `replace` swaps the next hop in one step. `add` fails rather than displace anyone's route. */
  async writeRoute(mode: 'add' | 'replace', route: KernelRoute): Promise<void> {
    const { via } = route;
    const gateway = via?.address === undefined ? undefined : addressBytes(via.address);
    await this.netlink.request(
      rt.MessageType.NEWROUTE,
      RequestFlag.create | (mode === 'add' ? RequestFlag.exclusive : RequestFlag.replace),
      rt.formatRoute({
        ...routeHeader(route),
        type: via ? 'UNICAST' : 'THROW',
        flags: gateway && { __unknown: RTNH_F_ONLINK },
      }),
      rt.formatRouteAttrs({
        ...routeIdentity(route),
        gateway,
        prefsrc: via && addressBytes(via.source),
        oif: via?.deviceIndex,
        metrics: via?.mtu === undefined ? undefined : { mtu: putU32(via.mtu) },
      }),
    );
  }

  async deleteRoute(route: KernelRoute): Promise<void> {
    const header = rt.formatRoute({ ...routeHeader(route), scope: 'NOWHERE' });
    const identity = rt.formatRouteAttrs(routeIdentity(route));
    await this.netlink.request(rt.MessageType.DELROUTE, 0, header, identity);
  }

  async listRules(): Promise<Rules> {
    const header = rt.formatRule({ family: AF_INET });
    const replies = await this.netlink.request(rt.MessageType.GETRULE, RequestFlag.dump, header);
    const ours: KernelRule[] = [];
    const foreign: ForeignRule[] = [];
    let isOvertaken = false;
    for (const reply of replies) {
      const attrs = rt.parseRuleAttrs(reply.subarray(header.length));
      const { protocol, priority = 0, table = 0, ipProto: ipProtocol, iifname: input } = attrs;
      if (protocol === ROUTE_PROTOCOL) ours.push({ priority, table, ipProtocol, input });
      else if (priority > 0 && priority < MAIN_PRIORITY) {
        const rule = rt.parseRule(reply.subarray(0, header.length));
        foreign.push({ priority, isCatchAll: isCatchAll(rule, attrs) });
        isOvertaken ||= ours.at(-1)?.priority === priority;
      }
    }
    return { ours, foreign, isOvertaken };
  }

  /** A new rule goes behind those of its priority, even its like. Of several alike, the first is removed. */
  async changeRule(change: 'add' | 'remove', rule: KernelRule): Promise<void> {
    const { priority, table, ipProtocol: ipProto, input: iifname } = rule;
    await this.netlink.request(
      change === 'add' ? rt.MessageType.NEWRULE : rt.MessageType.DELRULE,
      change === 'add' ? RequestFlag.create : 0,
      rt.formatRule({ family: AF_INET, action: 'toTbl' }),
      rt.formatRuleAttrs({ priority, table, ipProto, iifname, protocol: ROUTE_PROTOCOL }),
    );
  }

  /** dhcpcd names the source of such a route, and avahi-autoipd does not. */
  private async isLinkLocal({ address, deviceIndex, source }: Gateway): Promise<boolean> {
    if (address !== undefined) return false;
    if (source !== 0) return contains(LINK_LOCAL, source);
    const device = (await listDevices(this.netlink)).find(({ index }) => index === deviceIndex);
    const own = device?.addresses ?? [];
    return own.length > 0 && own.every((one) => contains(LINK_LOCAL, one.address));
  }
}

/** A default route, or one of the halves that VPNs like to use in its place. */
export function isDefault({ length }: Prefix): boolean {
  return length <= 1;
}

export function isUplink({ prefix, via, isDown, isLinkLocal }: KernelRoute): boolean {
  return isDefault(prefix) && via !== undefined && !isDown && !isLinkLocal;
}

function gatewayIn(attrs: rt.RouteAttrs): Gateway | undefined {
  const { oif, multipath, gateway, prefsrc, metrics } = attrs;
  // A route with several next hops names no device.
  const deviceIndex = oif ?? (multipath && 0);
  if (deviceIndex === undefined) return undefined;
  const source = prefsrc?.readUInt32BE() ?? 0;
  return {
    address: gateway?.readUInt32BE(),
    deviceIndex,
    source,
    mtu: metrics?.mtu && getU32(metrics.mtu),
  };
}

function isCatchAll({ dstLen, srcLen, tos, flags }: rt.Rule, attrs: rt.RuleAttrs): boolean {
  const { iifname, oifname, fwmark, ipProto, uidRange, sportRange, dportRange, l3Mdev } = attrs;
  const selectors = [iifname, oifname, fwmark, ipProto, uidRange, sportRange, dportRange, l3Mdev];
  return flags?.invert ?? ![dstLen, srcLen, tos, ...selectors].some(Boolean);
}

function routeHeader({ prefix }: KernelRoute): rt.Route {
  // eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment -- the enum lacks ours
  return { family: AF_INET, dstLen: prefix.length, protocol: ROUTE_PROTOCOL as rt.RouteProtocol };
}

function routeIdentity({ table, prefix }: KernelRoute): rt.RouteAttrs {
  return { table, dst: addressBytes(prefix.address), priority: ROUTE_METRIC };
}
