import { printable } from '../base/failure.ts';
import type { Results, TracedPath } from '../model/control-protocol.ts';
import { type Names, withNames } from '../model/names.ts';
import { formatTable, paragraphs } from './table.ts';

export function traceView({ destination, udp, tcp, names }: Results['trace']): string {
  return paragraphs(
    pathView('UDP', udp, destination, names),
    pathView('TCP', tcp, destination, names),
  );
}

function pathView(protocol: string, path: TracedPath, destination: string, names: Names): string {
  const rows = path.hops.map(({ address, rttMs }, index) => {
    return [index + 1, address ?? 'no answer', names[address ?? ''], rttMs];
  });
  return [
    printable(withNames(`${protocol} to ${destination}: ${path.reason}`, names)),
    formatTable([['HOP', 'NODE', 'NAME', 'ROUND TRIP MS'], ...rows]),
    ...(path.arrived ? [] : ['The destination did not answer.']),
  ].join('\n');
}

export function eventView(event: Results['watch']): string {
  const time = new Date(event.timeMs).toTimeString().slice(0, 8);
  const level = event.type === 'log' && /warn|error/.test(event.level) ? `${event.level}: ` : '';
  return `${time}  ${level}${printable(withNames(event.message, event.names))}`;
}

export function recordingView(status: Results['record-status']): string {
  const { recording, file, bytes, nodes, problem, warning, names } = status;
  return formatTable([
    ['Recording', recording ? 'on' : 'off'],
    ...(file === null
      ? []
      : [
          ['File', file],
          ['Size', `${Math.ceil(bytes / 1000)} kB`],
          ['Pinged', withNames(nodes.join(', '), names) || 'no node yet'],
        ]),
    ...(problem === null ? [] : [['Problem', problem]]),
    ...(warning ? [['Warning', warning]] : []),
  ]);
}
