/** How routes are laid out in the kernel's tables. */
import { covers, type Prefix, prefixKey } from '../../../protocols/core/address.ts';
import type { Traffic } from '../../../protocols/core/traffic.ts';
import { type KernelRoute, type KernelRule, MAIN_TABLE } from '../../linux/routes.ts';

export const TABLES: Record<Traffic, number> = { all: MAIN_TABLE, udp: 698, tcp: 699 };

/** Just before the main table's rule at 32766, and so after any rule that an operator adds. */
const RULES: readonly KernelRule[] = [
  { priority: 32698, ipProtocol: 17, table: TABLES.udp },
  { priority: 32699, ipProtocol: 6, table: TABLES.tcp },
];

/** A prefix that is shorter than this is a default route, or a piece of one. */
const WIDEST_NETWORK = 8;

export interface Plan {
  /** By route key. */
  readonly routes: ReadonlyMap<number, KernelRoute>;
  readonly rules: readonly KernelRule[];
}

/** Identifies a route in a table whose number is below 1024. */
export function routeKey(table: number, prefix: Prefix): number {
  return prefixKey(prefix) * 1024 + table;
}

/**
 * The wanted routes, and the rules that lead to their tables.
 *
 * The UDP and TCP tables are searched before the main one. Left at that, a gateway's default route
 * would capture traffic for this node's own LAN. So wherever the main table holds someone else's
 * route, or one to our TUN device, these tables get a `throw` route, which leaves the decision to
 * the main table.
 */
export function makePlan(wanted: readonly KernelRoute[], foreign: readonly KernelRoute[]): Plan {
  const routes = new Map<number, KernelRoute>();
  const displaces = guardOf(wanted, foreign);
  for (const route of wanted) {
    if (!(route.isAnnounced && displaces(route.prefix)))
      routes.set(routeKey(route.table, route.prefix), route);
  }

  const caught = wanted.filter(
    ({ table, via }) => table === MAIN_TABLE && via?.address === undefined,
  );

  const rules: KernelRule[] = [];
  for (const rule of RULES) {
    const { table } = rule;
    const inTable = [...routes.values()].filter((route) => route.table === table);
    if (inTable.length > 0) rules.push(rule);

    const networks = inTable.filter(({ prefix }) => prefix.length < 32);
    for (const { prefix } of [...foreign, ...caught]) {
      const key = routeKey(table, prefix);
      if (routes.has(key) || networks.some((network) => covers(network.prefix, prefix))) {
        routes.set(key, { table, prefix, via: undefined });
      }
    }
  }
  return { routes, rules };
}

/**
 * Our metric loses to the host's route for the same prefix, but a narrower prefix would win: a part
 * of a network that the host is on, or the halves of the default route that VPNs like to use.
 */
function guardOf(
  wanted: readonly KernelRoute[],
  foreign: readonly KernelRoute[],
): (announced: Prefix) => boolean {
  const meshDevices = new Set(wanted.map(({ via }) => via?.deviceIndex));
  const hasUplink = foreign.some(({ prefix, via }) => prefix.length === 0 && via);
  const connected = foreign.filter(
    ({ prefix, via }) =>
      prefix.length > 0 &&
      via?.deviceIndex &&
      via.address === undefined &&
      !meshDevices.has(via.deviceIndex),
  );
  return (announced) =>
    (hasUplink && announced.length < WIDEST_NETWORK) ||
    connected.some(({ prefix }) => covers(prefix, announced));
}
