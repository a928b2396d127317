import type { Summary } from '../../protocols/core/reports.ts';
import { count } from '../base/plural.ts';
import type { ClientsStatus, Measurement, Results, Status } from '../model/control-protocol.ts';
import { formatTable, paragraphs } from './table.ts';

export function describeMeasurement(measurement: Measurement): string[][] {
  const { source, fallbackCause, cannotSee, busyTime } = measurement;
  const origin = source === 'proc' ? '/proc' : source;
  return [
    ['Load from', fallbackCause === null ? origin : `${origin}, because ${fallbackCause}`],
    ...(cannotSee.length > 0 ? [['Cannot see', cannotSee.join('; ')]] : []),
    [
      'Busy time',
      busyTime ? 'reported by the driver' : 'not reported; other networks do not count',
    ],
  ];
}

export function describeKeys(keys: number): string {
  return keys === 0
    ? 'open: anyone in range can change the routes'
    : `closed, with ${count(keys, 'key')}`;
}

export function describeClients({
  interface: name,
  subnet,
  ssid,
  hasInternet,
}: ClientsStatus): string {
  const network = ssid === null ? '' : ` as "${ssid}"`;
  const internet = hasInternet ? 'with the Internet' : 'with no Internet';
  return `on ${name}${network}, in ${subnet ?? 'no subnet yet'}, ${internet}`;
}

export function statusView(status: Results['status']): string {
  return paragraphs(
    formatTable([
      ...healthOf(status).map((line, index) => [index === 0 ? 'Health' : '', line]),
      ['Neighbours', String(status.neighbors)],
      ['Routes', String(status.routes)],
      ['Protocol', status.protocol],
      ...(status.phase ? [['Drill', `in the phase "${status.phase}"`]] : []),
      ...(status.mode ? [['Mode', `${status.mode.name}: ${status.mode.reason}`]] : []),
      ['Security', describeKeys(status.keys)],
      ['Name', status.names[status.address ?? '']],
      ['Address', status.address ?? 'none yet'],
      ...(status.clients ? [['Clients', describeClients(status.clients)]] : []),
      ['Uptime', formatUptime(status.uptimeSeconds)],
      ['Version', status.version],
      ...(status.measurement ? describeMeasurement(status.measurement) : []),
    ]),
    formatTable([
      ['INTERFACE', 'STATE', 'ADDRESS', 'MTU', 'MEDIUM'],
      ...status.interfaces.map(({ name, state, address, mtu, medium }) => [
        name,
        state,
        address,
        mtu,
        medium,
      ]),
    ]),
  );
}

export function statusWithCountersView(status: Results['status']): string {
  return paragraphs(
    statusView(status),
    formatTable([
      ['COUNTER', 'TOTAL'],
      ...Object.entries(status.counters).map(([name, total]) => [inWords(name), total]),
    ]),
  );
}

/** A daemon of release 0.1.0 sends no `problems`. */
function healthOf({ problems = [], mismatches }: Partial<Status> & Summary): string[] {
  const textsOf = (wanted: string): string[] =>
    problems.filter(({ verdict }) => verdict === wanted).map(({ text }) => text);
  const all = textsOf('problem').concat(
    mismatches.map(({ address, problem }) => `${address} ${problem}`),
  );
  const summary = `${count(all.length, 'problem')}; "manetctl doctor" has the cures`;
  return [all.length === 0 ? 'good' : summary, ...all, ...textsOf('note')];
}

function formatUptime(seconds: number): string {
  const days = Math.floor(seconds / 86_400);
  const clock = new Date(seconds * 1000).toISOString().slice(11, 19);
  return days > 0 ? `${days} d ${clock}` : clock;
}

function inWords(camelCase: string): string {
  return camelCase.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
}
