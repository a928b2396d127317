/** One run under ns-3. ns3/main.cc reads the lines that are written here. */
import { FEEDBACK_INTERVAL_MS, USE_INTERVAL_MS } from '../../protocols/core/engine.ts';
import { OLSR_PORT } from '../../protocols/olsr/parameters.ts';
import { EngineHost, engineOf, type Manetd, sumCounters } from './lockstep.ts';
import type { FlowOutcome, Outcome } from './metrics.ts';
import type { Contender } from './scenario.ts';
import { converse } from './simulator.ts';
import { indexOf, type World } from './world.ts';

const AODV_PORT = 654;

const DEFAULTS = {
  // As Linux under manetd. ns-3 would ask once a second, and give a silent address up for 100 s.
  'ns3::ArpCache::WaitReplyTimeout': '100ms',
  'ns3::ArpCache::MaxRetries': '9',
  'ns3::ArpCache::DeadTimeout': '1ms',
  'ns3::ArpCache::PendingQueueSize': '101',
  // As Linux.
  'ns3::TcpSocket::DelAckTimeout': '40ms',
  'ns3::TcpSocket::ConnTimeout': '1s',
  'ns3::TcpSocketBase::MinRto': '200ms',
  // As ns-2: fifty packets wait for the radio, and TCP has a window of twenty.
  'ns3::FifoQueueDisc::MaxSize': '50p',
  'ns3::WifiMacQueue::MaxSize': '2p',
  'ns3::WifiMacQueue::MaxDelay': '1000s',
  'ns3::TcpSocket::SegmentSize': '1000',
  'ns3::TcpSocket::SndBufSize': '20000',
};

export async function runNs3(
  program: string,
  world: World,
  contender: Contender,
): Promise<Outcome> {
  const hosts =
    contender.routing === 'manetd'
      ? world.stations.map((station) => new EngineHost(station, contender, world.seed))
      : [];
  const flows: FlowOutcome[] = [];
  let [controlMessages, controlBytes] = [0, 0];

  await converse([program], describe(world, contender), ([kind, ...words]) => {
    if (kind === 'event') {
      const [timeNs = '', node = '', event = '', ...rest] = words;
      return hosts[+node]?.answer(event, rest, +timeNs);
    }
    const numbers = words.map(Number);
    if (kind === 'control') [controlMessages = 0, controlBytes = 0] = numbers;
    else if (kind === 'flow') flows.push(readFlow(numbers));
    return undefined;
  });
  for (const { tunnelBytes } of hosts) controlBytes += tunnelBytes;
  return { flows, controlMessages, controlBytes, counters: sumCounters(hosts) };
}

function describe(world: World, contender: Contender): string[] {
  const { seed, radio, stations, flows, durationS, topSpeedMps } = world;
  const mode = (mbps: number): string =>
    `${radio.standard === 'g' ? 'ErpOfdm' : 'Dsss'}Rate${String(mbps).replace('.', '_')}Mbps`;
  const isNs3 = contender.routing === 'ns3-olsr' || contender.routing === 'ns3-aodv';
  const defaults = { ...DEFAULTS, ...(isNs3 && contender.settings) };
  const paths = contender.routing === 'static' ? contender.paths : [];
  const routingOf = (index: number): string =>
    contender.routing === 'manetd' && contender.mixed && index % 2 === 1
      ? 'olsr'
      : contender.routing.replace('ns3-', '');

  return [
    ['seed', seed],
    ...Object.entries(defaults).map((entry) => ['default', ...entry]),
    ['radio', radio.standard, mode(radio.dataMbps), mode(radio.broadcastMbps)],
    ...[OLSR_PORT, AODV_PORT].map((port) => ['control-port', port]),
    ...(contender.routing === 'manetd' ? describeEngine(contender) : []),
    ...stations.map(({ address, rangeM, bootS, waypoints }, index) => [
      ...['node', routingOf(index), address, rangeM, bootS, waypoints.length],
      ...waypoints.flatMap(({ atS, x, y }) => [atS, x, y]),
    ]),
    // Later routes replace earlier ones, so a path is the way back only if no other is given.
    ...[...paths.map((path) => path.toReversed()), ...paths].flatMap((path) =>
      describePath(world, path),
    ),
    ...flows.map(({ protocol, from, to, startS, stopS, bytes, intervalS }) => {
      return ['flow', protocol, from, to, startS, stopS, bytes, intervalS];
    }),
    ['run', durationS, topSpeedMps],
  ].map((words) => words.join(' '));
}

function describeEngine(contender: Manetd): (string | number)[][] {
  const { ports, needs } = engineOf(contender, 0);
  const { load = false, packets = false, use = 'none', tunnel } = needs;
  const feedbackS = contender.macFeedback ? FEEDBACK_INTERVAL_MS / 1000 : 0;
  return [
    ...ports.map((port) => ['control-port', port]),
    ['needs', +load, +packets, use, USE_INTERVAL_MS / 1000, tunnel?.port ?? 0, feedbackS],
  ];
}

function describePath({ stations }: World, path: readonly string[]): (string | number)[][] {
  const indexes = path.map((name) => indexOf(stations, name));
  const addresses = indexes.map((index) => stations[index]?.address ?? 0);
  return indexes
    .slice(0, -1)
    .map((index, hop) => ['route', index, addresses.at(-1) ?? 0, addresses[hop + 1] ?? 0]);
}

function readFlow(numbers: readonly number[]): FlowOutcome {
  const [sent = 0, received = 0, bytes = 0, delayNs = 0, hops = 0, firstNs = 0] = numbers;
  const [lostToLoops, duplicates] = numbers.slice(6);
  const [delayS, firstArrivalS] = [delayNs / 1e9, firstNs / 1e9];
  return { sent, received, bytes, delayS, hops, firstArrivalS, lostToLoops, duplicates };
}
