import type { NodeSample, Outage, Pair, Phase, RouteChange, Rows } from '../../model/report.ts';
import { type CsvCell, CsvFile, needsByteOrderMark } from '../csv.ts';
import type { Analysis } from './analyse.ts';

/** By the ending of each file's name. */
export const HEADINGS = {
  '.csv': 'time_s phase from from_name to to_name sent lost median_rtt_ms',
  '-outages.csv': 'start_s end_s from from_name to to_name cut_off',
  '-routes.csv': 'time_s node node_name destination udp_via tcp_via',
  '-load.csv': 'time_s node node_name seconds control_packets control_bytes udp_kbps tcp_sessions',
  '-phases.csv':
    'start_s end_s mark protocols sent lost median_rtt_ms p95_rtt_ms outages outage_s ' +
    'route_changes control_bytes_per_node_s',
};

type Ending = keyof typeof HEADINGS;

/** Writes the CSV files as their rows come. */
export class Tables implements Rows {
  private readonly files: Record<Ending, CsvFile>;

  constructor(
    stem: string,
    private readonly drill: Pick<Analysis, 'names' | 'phases'>,
  ) {
    const texts = [...Object.values(drill.names), ...drill.phases.results.map(({ mark }) => mark)];
    const open = ([ending, headings]: [string, string]): [string, CsvFile] => [
      ending,
      new CsvFile(stem + ending, headings.split(' '), needsByteOrderMark(texts)),
    ];
    this.files = Object.fromEntries(Object.entries(HEADINGS).map(open)) as Record<Ending, CsvFile>;
  }

  pair({ from, to, steps }: Pair): void {
    const ends = [...this.node(from), ...this.node(to)];
    for (const { atS, sent, lost, medianMs } of steps) {
      this.files['.csv'].add([atS, this.drill.phases.at(atS)?.mark, ...ends, sent, lost, medianMs]);
    }
  }

  outage({ startS, endS, from, to, isCutOff }: Outage): void {
    const ends = [...this.node(from), ...this.node(to)];
    this.files['-outages.csv'].add([startS, endS, ...ends, Number(isCutOff)]);
  }

  routeChange({ atS, node, destination, udp, tcp }: RouteChange): void {
    this.files['-routes.csv'].add([atS, ...this.node(node), destination, udp, tcp]);
  }

  sample({ atS, node, seconds, controlPackets, controlBytes, load }: NodeSample): void {
    const figures = [seconds, controlPackets, controlBytes, load?.udpKbps, load?.tcpSessions];
    this.files['-load.csv'].add([atS, ...this.node(node), ...figures]);
  }

  finish(phases: readonly Phase[]): void {
    for (const one of phases) {
      this.files['-phases.csv'].add([
        ...[one.startS, one.endS, one.mark, one.protocols.join(' '), one.sent, one.lost],
        ...[one.medianMs, one.p95Ms, one.outages, one.outageS],
        ...[one.routeChanges, one.controlBytesPerS],
      ]);
    }
    for (const file of Object.values(this.files)) file.close();
  }

  private node(address: string): CsvCell[] {
    return [address, this.drill.names[address]];
  }
}
