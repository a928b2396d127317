/** Prometheus's text format. Its client library would cost more memory than all of the web server. */
import { version } from '../../../package.json';
import { printable } from '../../base/failure.ts';
import { type DaemonView, namesIn } from '../daemon-view.ts';

type Labels = Readonly<Record<string, string>>;
type Samples = number | undefined | readonly (readonly [Labels, number | null | undefined])[];

export function metricsOf(view: DaemonView): string {
  const { protocol, reports, interfaces, sent } = view;
  const { address, neighbors, routes, mismatches, counters } = reports.summary();
  const names = namesIn(view);
  const nameOf = (node: string | null): string => names[node ?? ''] ?? '';
  const links = reports.neighbors().map((link) => {
    const labels = { neighbor: link.linkAddress, name: nameOf(link.address) };
    return { ...link, labels: { ...labels, interface: link.interface } };
  });
  const load = reports.load()?.local;
  const scopes = load ? (['sensed', 'transmitted'] as const) : [];
  const { user, system } = process.cpuUsage();

  const families: [name: string, help: string, Samples][] = [
    [
      'info',
      'Always 1.',
      [[{ version, protocol, address: address ?? '', name: nameOf(address) }, 1]],
    ],
    ['uptime_seconds', 'Time since the daemon started.', Math.floor(process.uptime())],
    ['resident_memory_bytes', "The daemon's resident memory.", process.memoryUsage.rss()],
    ['cpu_seconds_total', "The daemon's processor time.", (user + system) / 1e6],
    [
      'interface_up',
      'Whether the mesh interface is in use.',
      interfaces.status.map(({ name, state }) => [{ interface: name }, Number(state === 'up')]),
    ],
    ['neighbors', 'Neighbours with a usable link.', neighbors],
    ['routes', 'Destinations with a route.', routes],
    ['mismatches', 'Nodes that are heard but not understood.', mismatches.length],
    [
      'link_cost',
      'The cost of the link to a neighbour.',
      links.map(({ labels, cost }) => [labels, cost]),
    ],
    [
      'link_delivery_ratio',
      'The share of broadcasts that cross the link.',
      links.flatMap(({ labels, lq, nlq }) => [
        [{ ...labels, direction: 'in' }, lq],
        [{ ...labels, direction: 'out' }, nlq],
      ]),
    ],
    [
      'udp_load_bytes_per_second',
      "This node's UDP load.",
      scopes.map((scope) => [{ scope }, load && (load[scope].udpKbps * 1000) / 8]),
    ],
    [
      'tcp_sessions',
      "This node's TCP load.",
      scopes.map((scope) => [{ scope }, load?.[scope].tcpSessions]),
    ],
    ['control_packets_total', 'Control packets sent, of every kind.', sent.packets],
    ['control_bytes_total', 'Their bytes, with IP and UDP headers.', sent.bytes],
    ...Object.entries(counters).map(([name, total]): [string, string, Samples] => [
      `${name.replace(/[A-Z]/g, '_$&').toLowerCase()}_total`,
      `The counter ${name} of manetctl status.`,
      total,
    ]),
  ];
  return families.map(([name, help, samples]) => family(`manetd_${name}`, help, samples)).join('');
}

function family(name: string, help: string, samples: Samples): string {
  const lines = (typeof samples === 'object' ? samples : [[{}, samples] as const]).flatMap(
    ([labels, value]) => (typeof value === 'number' ? `${name}${braces(labels)} ${value}\n` : []),
  );
  const type = name.endsWith('_total') ? 'counter' : 'gauge';
  return lines.length > 0
    ? `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join('')}`
    : '';
}

function braces(labels: Labels): string {
  const pairs = Object.entries(labels).map(
    ([name, value]) => `${name}="${printable(value).replace(/["\\]/g, '\\$&')}"`,
  );
  return pairs.length > 0 ? `{${pairs.join()}}` : '';
}
