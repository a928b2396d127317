import { count } from '../base/plural.ts';
import type { Measurement, Results } from '../model/control-protocol.ts';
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

export function statusView(status: Results['status']): string {
  return paragraphs(
    formatTable([
      ['Version', status.version],
      ['Protocol', status.protocol],
      ...(status.mode ? [['Mode', `${status.mode.name}: ${status.mode.reason}`]] : []),
      ['Security', describeKeys(status.keys)],
      ['Name', status.names[status.address ?? '']],
      ['Address', status.address ?? 'none yet'],
      ['Uptime', formatUptime(status.uptimeSeconds)],
      ['Neighbours', String(status.neighbors)],
      ['Routes', String(status.routes)],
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
    status.mismatches.length > 0 &&
      formatTable([
        ['NODE', 'PROBLEM'],
        ...status.mismatches.map(({ address, problem }) => [address, problem]),
      ]),
    formatTable([
      ['COUNTER', 'TOTAL'],
      ...Object.entries(status.counters).map(([name, total]) => [inWords(name), total]),
    ]),
  );
}

function formatUptime(seconds: number): string {
  const days = Math.floor(seconds / 86_400);
  const clock = new Date(seconds * 1000).toISOString().slice(11, 19);
  return days > 0 ? `${days} d ${clock}` : clock;
}

function inWords(camelCase: string): string {
  return camelCase.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
}
