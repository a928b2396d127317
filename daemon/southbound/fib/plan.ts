/** How routes are laid out in the kernel's tables, among those of other programs. */
import { covers, type Prefix, prefixKey } from '../../../protocols/core/address.ts';
import type { Traffic } from '../../../protocols/core/traffic.ts';
import {
  DEFAULT_TABLE,
  type ForeignRule,
  isDefault,
  type KernelRoute,
  type KernelRule,
  MAIN_PRIORITY,
  MAIN_TABLE,
} from '../../linux/routes.ts';

export const TABLES: Record<Traffic, number> = { all: MAIN_TABLE, udp: 698, tcp: 699 };
/** For what this node relays, where the host's uplink or VPN would swallow it. */
export const TRANSIT_TABLE = 697;

/** `ip rule add` counts down from the main table's rule, so only the place next to it is behind all others. */
const LAST_PRIORITY = MAIN_PRIORITY - 1;
const STEERING: readonly KernelRule[] = [
  { priority: LAST_PRIORITY, table: TABLES.udp, ipProtocol: 17 },
  { priority: LAST_PRIORITY, table: TABLES.tcp, ipProtocol: 6 },
];

/** A prefix that is shorter than this is a default route, or a piece of one. */
const WIDEST_NETWORK = 8;

/** What the mesh's routes must fit in with. */
export interface Surroundings {
  /** Of every table. */
  readonly routes: readonly KernelRoute[];
  readonly rules: readonly ForeignRule[];
  /** Those of the mesh that are up. */
  readonly interfaces: readonly { name: string; index: number; network: Prefix }[];
  /** Of all the mesh's. A cable that is pulled keeps its route, and is no other network for that. */
  readonly indexes?: readonly number[];
  /** The packets of phones and laptops there are relayed like those of other nodes. */
  readonly clientInterface?: string;
}

export interface Plan {
  /** By route key. */
  readonly routes: ReadonlyMap<number, KernelRoute>;
  /** In the kernel's order. */
  readonly rules: readonly KernelRule[];
  /** Other nodes' prefixes that get no route, because the host is on that network itself. */
  readonly clashes: readonly Prefix[];
}

/** Identifies a route in a table whose number is below 1024. */
export function routeKey(table: number, prefix: Prefix): number {
  return prefixKey(prefix) * 1024 + table;
}

/**
 * The wanted routes, and the rules that lead to their tables.
 *
 * The UDP and TCP tables are searched just before the main one, and may change only the next hop. So
 * they get a `throw` route wherever the main table has another program's route, or one to our TUN device.
 */
export function makePlan(wanted: readonly KernelRoute[], host: Surroundings): Plan {
  const isClash = clashWith(host);
  const isOutranked = outrankedBy(host);
  const usable = wanted.filter((route) => !isClash(route));
  const own = usable.filter((route) => !isOutranked(route));
  const foreign = host.routes.filter(({ isLinkLocal }) => !isLinkLocal);
  const caught = own.filter(({ via }) => via?.address === undefined);
  const holes = inTable([...foreign, ...caught], MAIN_TABLE);

  const steering = STEERING.filter(({ table }) => own.some((route) => route.table === table));
  const transit = transitRules(host, own);
  const relayed = transit.length > 0 ? inTable(usable, MAIN_TABLE) : [];
  const narrow = foreign.filter(({ prefix }) => !isDefault(prefix));
  const all = [
    ...own,
    ...steering.flatMap(({ table }) => throwsIn(table, inTable(own, table), holes)),
    ...relayed.map((route) => ({ ...route, table: TRANSIT_TABLE })),
    ...throwsIn(TRANSIT_TABLE, relayed, narrow),
  ];
  return {
    routes: new Map(all.map((route) => [routeKey(route.table, route.prefix), route])),
    rules: [...steering, ...(relayed.length > 0 ? transit : [])].sort(
      (a, b) => a.priority - b.priority,
    ),
    clashes: inTable(wanted.filter(isClash), MAIN_TABLE).map(({ prefix }) => prefix),
  };
}

function inTable(routes: readonly KernelRoute[], table: number): KernelRoute[] {
  return routes.filter((route) => route.table === table);
}

/** One for each of the others that would otherwise be taken by one of the table's routes. */
function throwsIn(
  table: number,
  routes: readonly KernelRoute[],
  others: readonly KernelRoute[],
): KernelRoute[] {
  const keys = new Set(routes.map(({ prefix }) => prefixKey(prefix)));
  const networks = routes.filter(({ prefix }) => prefix.length < 32);
  return others
    .filter(
      ({ prefix }) =>
        keys.has(prefixKey(prefix)) || networks.some((network) => covers(network.prefix, prefix)),
    )
    .map(({ prefix }) => ({ table, prefix, via: undefined }));
}

/**
 * Other nodes' packets stay in the mesh. A VPN or an uplink would drop them, since their source is not
 * the host's. The host's own go there too if its default route leads nowhere.
 */
function transitRules(
  { routes, rules, interfaces, clientInterface }: Surroundings,
  own: readonly KernelRoute[],
): KernelRule[] {
  const table = TRANSIT_TABLE;
  const catchAll = rules.find(({ isCatchAll }) => isCatchAll);
  const defaults = routes.filter(({ prefix }) => isDefault(prefix));
  const hasGateway = own.some(({ prefix }) => prefix.length === 0);
  const isStranded = hasGateway && defaults.some(({ isLinkLocal }) => isLinkLocal);
  const priority = catchAll ? Math.max(1, catchAll.priority - 1) : LAST_PRIORITY;
  const relaying = interfaces.map(({ name }) => name).concat(clientInterface ?? []);
  const inputs = catchAll || defaults.length > 0 ? relaying : [];
  return [
    ...inputs.map((input) => ({ priority, table, input })),
    ...(isStranded ? [{ priority: LAST_PRIORITY, table }] : []),
  ];
}

/** No node may claim a part of a network that the host is on, unless that is the mesh's own. */
function clashWith(host: Surroundings): (route: KernelRoute) => boolean {
  const { routes, interfaces } = host;
  const indexes = host.indexes ?? interfaces.map(({ index }) => index);
  const connected = inTable(routes, MAIN_TABLE).filter(
    ({ prefix, via }) =>
      !isDefault(prefix) &&
      via?.deviceIndex &&
      via.address === undefined &&
      !indexes.includes(via.deviceIndex),
  );
  return ({ prefix, isAnnounced }) =>
    connected.some((own) => covers(own.prefix, prefix)) &&
    (!!isAnnounced || !interfaces.some(({ network }) => covers(network, prefix)));
}

/**
 * The host's own route to an announced prefix wins, whatever its metric. So does its way out against
 * pieces of the default route, which would be narrower. A VPN may need the whole default route beneath it.
 */
function outrankedBy({ routes }: Surroundings): (route: KernelRoute) => boolean {
  const real = routes.filter(({ via, isLinkLocal }) => via && !isLinkLocal);
  const hasWayOut = real.some(({ prefix }) => isDefault(prefix));
  const searched = real.filter(({ table }) => table === MAIN_TABLE || table === DEFAULT_TABLE);
  const taken = new Set(searched.map(({ prefix }) => prefixKey(prefix)));
  return ({ prefix, isAnnounced }) =>
    !!isAnnounced &&
    (taken.has(prefixKey(prefix)) ||
      (hasWayOut && prefix.length > 0 && prefix.length < WIDEST_NETWORK));
}
