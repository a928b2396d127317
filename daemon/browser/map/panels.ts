/** The text beside the map. */
import type { NeighborReport } from '../../../protocols/core/reports.ts';
import type { TracedPath } from '../../model/control-protocol.ts';
import type { MapPaths, MapState } from '../../model/map.ts';
import { replaceAddresses } from '../../model/names.ts';
import { element, fill, table } from '../dom.ts';

type Naming = (address: string) => string;

const DIRECTIONS = { both: 'both ways', in: 'to us only', out: 'from us only', none: 'lost' };

export function showPanels(state: MapState, nameOf: Naming): void {
  const { neighbors, routes, events, mismatches, timeMs } = state;
  const percent = (share: number | undefined): string | undefined =>
    share === undefined ? undefined : `${Math.round(100 * share)}%`;
  const linkOf = ({ state: link, direction }: NeighborReport): string =>
    link === 'pending' ? 'untried' : DIRECTIONS[direction];

  fill(
    'problems',
    ...mismatches.map(({ address, problem }) =>
      element('p', 'alarm', `${nameOf(address)} ${problem}`),
    ),
  );
  fill(
    'neighbors',
    table(
      ['Node', 'Link', 'We hear', 'It hears'],
      neighbors.map((link) => [
        nameOf(link.address),
        linkOf(link),
        percent(link.lq),
        percent(link.nlq),
      ]),
      'None heard yet.',
    ),
  );
  fill(
    'events',
    table(
      ['Ago', 'What'],
      events.map((event) => [ago(timeMs - event.timeMs), replaceAddresses(event.message, nameOf)]),
      'None yet.',
    ),
  );
  fill(
    'routes',
    table(
      ['To', 'Hops', 'UDP via', 'TCP via'],
      routes.map(({ destination, hops, tables, sourceRoute }) => [
        nameOf(destination.replace(/\/32$/, '')),
        hops,
        ...[tables.udp, tables.tcp].map((hop) =>
          nameOf((hop ?? tables.all)?.nextHop ?? sourceRoute?.[0]?.to ?? '–'),
        ),
      ]),
      'None yet. An on-demand protocol finds them when there is traffic.',
    ),
  );
}

export function showPaths(
  self: string,
  chosen: string,
  paths: MapPaths | undefined,
  nameOf: Naming,
): void {
  if (chosen === '') {
    fill(
      'paths',
      element('p', 'quiet', 'Tap a node to see the paths to it, and why they were chosen.'),
    );
    return;
  }
  const describe = (
    protocol: 'udp' | 'tcp',
    { hops, arrived, reason }: TracedPath,
  ): HTMLElement[] => {
    const names = [self, ...hops.map(({ address }) => address)].map((hop) =>
      hop ? nameOf(hop) : '?',
    );
    const rttMs = hops.at(-1)?.rttMs ?? null;
    const end = arrived === false ? ' → no answer' : rttMs === null ? '' : ` (${rttMs} ms)`;
    return [
      element(
        'p',
        `line ${protocol}`,
        element('strong', '', `${protocol.toUpperCase()} `),
        names.join(' → ') + end,
      ),
      element('p', 'quiet', `Why: ${replaceAddresses(reason, nameOf)}`),
    ];
  };
  const heading = element(
    'h2',
    '',
    `To ${nameOf(chosen)}`,
    nameOf(chosen).includes(chosen) ? '' : ` (${chosen})`,
  );
  if (paths && 'udp' in paths)
    fill('paths', heading, ...describe('udp', paths.udp), ...describe('tcp', paths.tcp));
  else fill('paths', heading, element('p', '', paths?.problem ?? 'Tracing…'));
}

function ago(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  if (seconds < 100) return `${seconds} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}
