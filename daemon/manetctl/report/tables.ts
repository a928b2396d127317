import type { Drill } from '../../model/report.ts';
import { type CsvCell, formatCsv } from '../csv.ts';

/** By the ending of each file's name. */
export function csvFilesOf(drill: Drill): Record<string, string> {
  const { names, pairs, outages, routeChanges, samples, phases } = drill;
  const node = (address: string): CsvCell[] => [address, names[address]];
  const table = (headings: string, rows: CsvCell[][]): string =>
    formatCsv([headings.split(' '), ...rows]);
  const phaseAt = (atS: number): CsvCell => phases.findLast(({ startS }) => startS <= atS)?.mark;
  return {
    '.csv': table(
      'time_s phase from from_name to to_name sent lost median_rtt_ms',
      pairs.flatMap(({ from, to, steps }) =>
        steps.map(({ atS, sent, lost, medianMs }) => {
          return [atS, phaseAt(atS), ...node(from), ...node(to), sent, lost, medianMs];
        }),
      ),
    ),
    '-outages.csv': table(
      'start_s end_s from from_name to to_name cut_off',
      outages.map(({ startS, endS, from, to, isCutOff }) => {
        return [startS, endS, ...node(from), ...node(to), Number(isCutOff)];
      }),
    ),
    '-routes.csv': table(
      'time_s node node_name destination udp_via tcp_via',
      routeChanges.map((one) => [one.atS, ...node(one.node), one.destination, one.udp, one.tcp]),
    ),
    '-load.csv': table(
      'time_s node node_name seconds control_packets control_bytes udp_kbps tcp_sessions',
      samples.map(({ atS, seconds, controlPackets, controlBytes, load, ...one }) => [
        ...[atS, ...node(one.node), seconds, controlPackets, controlBytes],
        ...[load?.udpKbps, load?.tcpSessions],
      ]),
    ),
    '-phases.csv': table(
      'start_s end_s mark protocols sent lost median_rtt_ms p95_rtt_ms outages outage_s ' +
        'route_changes control_bytes_per_node_s',
      phases.map((one) => [
        ...[one.startS, one.endS, one.mark, one.protocols.join(' '), one.sent, one.lost],
        ...[
          one.medianMs,
          one.p95Ms,
          one.outages,
          one.outageS,
          one.routeChanges,
          one.controlBytesPerS,
        ],
      ]),
    ),
  };
}
