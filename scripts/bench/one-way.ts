/** What forwarding in the daemon costs, beside forwarding in the kernel. */
import { setTimeout as sleep } from 'node:timers/promises';
import { formatTable, paragraphs } from '../../daemon/manetctl/table.ts';
import { Lab } from '../lab/lab.ts';
import { chain, oneWayRing } from '../lab/topologies.ts';
import { oneWay, type Topology } from '../lab/topology.ts';
import { measureFlow } from '../lab/traffic.ts';
import { median, round } from '../statistics.ts';
import { residentMb } from './footprint.ts';
import { outageMs, pingMs, trials } from './measures.ts';
import { loadRelay } from './relay-load.ts';

const TRIALS = 3;
const DATAGRAM_BYTES = 200;

/** Each flow is from a to c, through b. */
const SET_UPS: [name: string, protocol: string, topology: Topology, hopsOfRoundTrip: number][] = [
  ['Kernel (pabr), two-way chain', 'pabr', chain(3), 4],
  ['c-lbsr, two-way chain', 'c-lbsr', chain(3), 4],
  ['c-lbsr, one-way ring', 'c-lbsr', oneWayRing(5), 5],
  ['lbsr, one-way ring', 'lbsr', oneWayRing(5), 5],
  ['auto, one-way ring', 'auto', oneWayRing(5), 5],
];

const HEADINGS = ['FIRST PING MS', 'µS A HOP', 'TCP MBIT/S', 'PACKETS/S', 'RESIDENT MB'];

async function measure(lab: Lab, protocol: string, hops: number): Promise<number[]> {
  await lab.startDaemons({ mesh: { protocol } });
  await sleep(2000);
  const [a, c] = [lab.node('a'), lab.node('c')];
  const firstPingMs = await pingMs(a, c.address);
  const tcp = await measureFlow(a, c, ['--time', '5']);
  const pings = await a.sh(`ping -n -c 300 -i 0.01 ${c.address}`);
  const roundTripMs = median([...pings.matchAll(/time=([\d.]+)/g)].map(([, ms]) => Number(ms)));
  const udp = await measureFlow(a, c, ['-u', '-l', `${DATAGRAM_BYTES}`, '-b', '0', '-t', '5']);
  return [
    firstPingMs,
    (1000 * roundTripMs) / hops,
    (8 * tcp.bytes) / tcp.seconds / 1e6,
    udp.bytes / DATAGRAM_BYTES / udp.seconds,
    Math.max(...lab.nodes.map(({ daemon }) => residentMb(daemon?.pid ?? NaN))),
  ];
}

/** Packets a second. The relay has a core to itself, and broadcasts. */
async function relayAlone(lab: Lab): Promise<number> {
  await lab.node('b').startDaemon();
  const relayed = async (durationMs: number): Promise<number> => {
    await loadRelay(lab, DATAGRAM_BYTES, durationMs);
    return (await lab.node('b').query({ command: 'status' })).counters.dataRelayed ?? NaN;
  };
  const warmUp = await relayed(2000);
  return ((await relayed(5000)) - warmUp) / 5;
}

/** The link from b to c goes, and one from b to d comes. */
async function replaceRoute(lab: Lab): Promise<number> {
  await lab.startDaemons();
  await sleep(2000);
  return outageMs(lab.node('a'), lab.node('d'), async () => {
    await lab.cut(oneWay('b', 'c'));
    await lab.connect(oneWay('b', 'd'));
  });
}

export async function benchOneWay(): Promise<string> {
  console.error('Measuring source routes beside kernel routes: about five minutes.');
  const rows = [];
  for (const [name, protocol, topology, hops] of SET_UPS) {
    const all = await trials(TRIALS, () =>
      Lab.during(topology, (lab) => measure(lab, protocol, hops)),
    );
    const medians = HEADINGS.map((_, column) => median(all.map((trial) => trial[column] ?? NaN)));
    rows.push([name, ...medians.map((figure) => round(figure, 0))]);
  }
  const rates = await trials(TRIALS, () => Lab.during(chain(3), relayAlone));
  const outages = await trials(TRIALS, () => Lab.during(oneWayRing(5), replaceRoute));
  return paragraphs(
    formatTable([['FORWARDING', ...HEADINGS], ...rows]),
    `One relay alone, packets a second: ${rates.map(Math.round).join(', ')}`,
    `Outage when a source route breaks, ms: ${outages.map(Math.round).join(', ')}`,
  );
}
