import type {
  CandidateReport,
  HopReport,
  NextHopReport,
  RouteReport,
} from '../../protocols/core/reports.ts';
import type { Traffic } from '../../protocols/core/traffic.ts';
import { printable } from '../base/failure.ts';
import type { Results } from '../model/control-protocol.ts';
import { type Names, withNames } from '../model/names.ts';
import { formatTable, paragraphs } from './table.ts';

const TABLE_NAMES: [Traffic, string][] = [
  ['udp', 'UDP'],
  ['tcp', 'TCP'],
  ['all', 'main'],
];

function describeNextHop(hop: NextHopReport | undefined, names: Names): string | undefined {
  return hop && `${withNames(hop.nextHop, names)} ${hop.interface}`;
}

function withoutHostLength(prefix: string): string {
  return prefix.replace(/\/32$/, '');
}

function describeSourceRoute(hops: readonly HopReport[]): string {
  const arrow = (oneWay: boolean | null): string =>
    oneWay === null ? '?>' : oneWay ? '->' : '<->';
  return [hops[0]?.from, ...hops.flatMap(({ to, oneWay }) => [arrow(oneWay), to])].join(' ');
}

export function routesView({ routes, names }: Results['routes']): string {
  if (routes.length === 0) return 'No routes yet.';
  const inKernel = routes.filter(({ sourceRoute, isTunnelled }) => !sourceRoute && !isTunnelled);
  const tunnelled = routes.flatMap(({ destination, node, isTunnelled }) =>
    isTunnelled ? [[destination, withNames(node, names)]] : [],
  );
  const sourceRouted = routes.flatMap(({ node, hops, sourceRoute }) =>
    sourceRoute ? [[node, hops, describeSourceRoute(sourceRoute)]] : [],
  );
  return paragraphs(
    inKernel.length > 0 && kernelRoutesTable(inKernel, names),
    sourceRouted.length > 0 &&
      formatTable(
        [['DESTINATION', 'HOPS', 'SOURCE ROUTE (-> IS ONE-WAY)'], ...sourceRouted],
        names,
      ),
    tunnelled.length > 0 && formatTable([['NETWORK', 'TUNNELLED TO'], ...tunnelled]),
  );
}

function kernelRoutesTable(routes: readonly RouteReport[], names: Names): string {
  const tables = TABLE_NAMES.filter(([traffic]) => routes.some((route) => route.tables[traffic]));
  return formatTable([
    [
      'DESTINATION',
      'NODE',
      'HOPS',
      'COST',
      ...tables.map(([, name]) => `${name.toUpperCase()} VIA`),
    ],
    ...routes.map((route) => [
      withoutHostLength(route.destination),
      withNames(route.node, names),
      route.hops,
      route.cost.toFixed(2),
      ...tables.map(([traffic]) => describeNextHop(route.tables[traffic], names)),
    ]),
  ]);
}

export function routeView(route: Results['route']): string {
  const { node, hops, loadRule, candidates, reasons, sourceRoute, names } = route;
  const destination = withoutHostLength(route.destination);
  const owner = destination === node ? '' : `, at node ${node},`;
  const rule = loadRule === null ? '' : ` Load rule: ${loadRule}.`;
  const tables = TABLE_NAMES.filter(([traffic]) => route.tables[traffic]);
  const headline = printable(
    withNames(
      `${destination}${owner} is ${hops} ${hops === 1 ? 'hop' : 'hops'} away.${rule}`,
      names,
    ),
  );
  if (route.isTunnelled) return `${headline} Its packets go through a tunnel to that node.`;
  if (sourceRoute) {
    return paragraphs(
      headline,
      formatTable(
        [
          ['Source route', describeSourceRoute(sourceRoute)],
          ['Part of', reasons.all],
        ],
        names,
      ),
    );
  }
  return paragraphs(
    headline,
    formatTable([
      ['CANDIDATE', 'COST', 'UDP KBIT/S', 'TCP SESSIONS', 'NOTE'],
      ...candidates.map((candidate) => [
        describeNextHop(candidate, names),
        candidate.cost?.toFixed(2),
        candidate.load?.udpKbps,
        candidate.load?.tcpSessions,
        noteOn(candidate),
      ]),
    ]),
    formatTable([
      ['TABLE', 'VIA', 'WHY'],
      ...tables.map(([traffic, name]) => [
        name,
        describeNextHop(route.tables[traffic], names),
        withNames(reasons[traffic] ?? '-', names),
      ]),
    ]),
  );
}

/** The part of a path that is no longer active stands in brackets. */
export function pathsView({ paths, names }: Results['paths']): string {
  if (paths.length === 0) return 'No paths. They are found when there is traffic to send.';
  return formatTable(
    [
      ['AGE S', 'LEFT S', 'LENGTH', 'ACTIVE', 'USED', 'ROUTES', 'PATH'],
      ...paths.map(({ nodes, activeLength, ageMs, remainingMs, used, routes }) => {
        const cutOff = nodes.slice(activeLength).join(' ');
        return [
          Math.floor(ageMs / 1000),
          Math.ceil(remainingMs / 1000),
          nodes.length,
          activeLength,
          used ? 'yes' : 'no',
          routes.length,
          `${nodes.slice(0, activeLength).join(' ')} ${cutOff && `[${cutOff}]`}`,
        ];
      }),
    ],
    names,
  );
}

function noteOn({ assumed, ownShare }: CandidateReport): string {
  if (assumed) return 'advertises no load, so it counts as the busiest node';
  const { udpKbps = 0, tcpSessions = 0 } = ownShare ?? {};
  const shares = [udpKbps > 0 && `${udpKbps} kbit/s`, tcpSessions > 0 && `${tcpSessions} sessions`];
  const own = shares.filter(Boolean).join(' and ');
  return own && `not counting this route's own ${own}`;
}
