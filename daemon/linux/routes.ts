import * as rt from 'netlink/dist/rt/gen_structs.js';
import { readU32 } from 'netlink/dist/structs.js';
import type { Address, Prefix } from '../../protocols/core/address.ts';
import { AF_INET } from './libc.ts';
import { addressBytes, type Requester, RequestFlag } from './netlink.ts';

/** Marks our routes and rules: `ip route show proto 77`. */
export const ROUTE_PROTOCOL = 77;
/** Above any that DHCP clients or NetworkManager give, so that their route to a prefix wins. */
export const ROUTE_METRIC = 65000;
export const MAIN_TABLE = 254;
/** The kernel's rules search it after the main table. */
export const DEFAULT_TABLE = 253;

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
}

export interface Gateway {
  /** Undefined for a route into the device itself. */
  readonly address: Address | undefined;
  readonly deviceIndex: number;
  /** The source address for packets that start here. */
  readonly source: Address;
}

/** Sends one IP protocol to a table. */
export interface KernelRule {
  readonly priority: number;
  readonly ipProtocol: number;
  readonly table: number;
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
      // A route with several next hops names no device.
      const deviceIndex = attrs.oif ?? (attrs.multipath && 0);
      (isOurs ? ours : foreign).push({
        table: attrs.table ?? MAIN_TABLE,
        prefix: { address: attrs.dst?.readUInt32BE() ?? 0, length: dstLen },
        isDown: (readU32.call(reply, RTM_FLAGS_AT) & RTNH_F_LINKDOWN) !== 0,
        via:
          deviceIndex === undefined
            ? undefined
            : {
                address: attrs.gateway?.readUInt32BE(),
                deviceIndex,
                source: attrs.prefsrc?.readUInt32BE() ?? 0,
              },
      });
    }
    return { ours, foreign };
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
      }),
    );
  }

  async deleteRoute(route: KernelRoute): Promise<void> {
    const header = rt.formatRoute({ ...routeHeader(route), scope: 'NOWHERE' });
    const identity = rt.formatRouteAttrs(routeIdentity(route));
    await this.netlink.request(rt.MessageType.DELROUTE, 0, header, identity);
  }

  /** Ours only. */
  async listRules(): Promise<KernelRule[]> {
    const header = rt.formatRule({ family: AF_INET });
    const replies = await this.netlink.request(rt.MessageType.GETRULE, RequestFlag.dump, header);
    return replies
      .map((reply) => rt.parseRuleAttrs(reply.subarray(header.length)))
      .filter(({ protocol }) => protocol === ROUTE_PROTOCOL)
      .map(({ priority = 0, ipProto = 0, table = 0 }) => ({
        priority,
        ipProtocol: ipProto,
        table,
      }));
  }

  async changeRule(change: 'add' | 'remove', rule: KernelRule): Promise<void> {
    const { priority, ipProtocol: ipProto, table } = rule;
    await this.netlink.request(
      change === 'add' ? rt.MessageType.NEWRULE : rt.MessageType.DELRULE,
      change === 'add' ? RequestFlag.create | RequestFlag.exclusive : 0,
      rt.formatRule({ family: AF_INET, action: 'toTbl' }),
      rt.formatRuleAttrs({ priority, ipProto, table, protocol: ROUTE_PROTOCOL }),
    );
  }
}

function routeHeader({ prefix }: KernelRoute): rt.Route {
  // eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment -- the enum lacks ours
  return { family: AF_INET, dstLen: prefix.length, protocol: ROUTE_PROTOCOL as rt.RouteProtocol };
}

function routeIdentity({ table, prefix }: KernelRoute): rt.RouteAttrs {
  return { table, dst: addressBytes(prefix.address), priority: ROUTE_METRIC };
}
