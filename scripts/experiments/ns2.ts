/** One run under ns-2, whose AODV and AOMDV are those that PABR's authors compared with. */
import { UsageError } from '../../daemon/base/failure.ts';
import type { FlowOutcome, Outcome } from './metrics.ts';
import type { Contender } from './scenario.ts';
import { converse } from './simulator.ts';
import { distanceM, type World } from './world.ts';

/** ns-2 gives routing messages an IP header only. */
const UDP_HEADER_BYTES = 8;

type Ns2 = Extract<Contender, { routing: `ns2-${string}` }>;
type Tally = { -readonly [Field in keyof FlowOutcome]: number };

export async function runNs2(script: string, world: World, contender: Ns2): Promise<Outcome> {
  const routing = contender.routing.replace('ns2-', '').toUpperCase();
  const flows = world.flows.map((): Tally => ({
    sent: 0,
    received: 0,
    bytes: 0,
    delayS: 0,
    hops: 0,
    firstArrivalS: 0,
  }));
  const sentS = new Map<string, number>();
  let [controlMessages, controlBytes] = [0, 0];

  // r 12.5 _7_ AGT --- 42 cbr 532 [13a 7 3 800] ------- [2:0 7:0 27 7] [5] 4 0
  await converse(['ns', script], describe(world, routing, contender), (words) => {
    const [action, time = '', , layer, , id = '', type, size = ''] = words;
    if (layer === 'RTR' && type === routing && (action === 's' || action === 'f')) {
      controlMessages++;
      controlBytes += +size + UDP_HEADER_BYTES;
    }
    const port = Number(words[13]?.split(':')[1]);
    const [flow, tally, sinceS] = [world.flows[port], flows[port], sentS.get(id)];
    if (layer !== 'AGT' || !flow || !tally) return undefined;
    if (action === 's') {
      tally.sent++;
      sentS.set(id, +time);
    } else if (action === 'r' && sinceS !== undefined) {
      sentS.delete(id);
      if (tally.received++ === 0) tally.firstArrivalS = +time - flow.startS;
      tally.bytes += flow.bytes;
      tally.delayS += +time - sinceS;
      tally.hops += Number(words[18]);
    }
    return undefined;
  });
  return { flows, controlMessages, controlBytes, counters: {} };
}

function describe(world: World, routing: string, { name, settings }: Ns2): string[] {
  const { seed, radio, stations, flows, durationS } = world;
  if (radio.standard !== 'b' || Array.isArray(radio.rangeM) || flows.some(({ bytes }) => !bytes)) {
    throw new UsageError(`"${name}" runs on ns-2, which takes only 802.11b, one range and UDP`);
  }
  // A destination must lie inside the ground, and not on its edge.
  const sideM = 1 + Math.max(...stations.flatMap((s) => s.waypoints.flatMap(({ x, y }) => [x, y])));
  return [
    ['radio', radio.dataMbps, radio.broadcastMbps, radio.rangeM],
    ...Object.entries(settings).map(([variable, value]) => [variable.replace(' ', ' set '), value]),
    ['network', routing, seed, stations.length, Math.ceil(sideM)],
    ...stations.flatMap(({ waypoints: [start, ...onward] }, index) => [
      ['node', index, start.x, start.y],
      ...onward.map((to, leg) => {
        const from = onward[leg - 1] ?? start;
        return ['move', index, from.atS, to.x, to.y, distanceM(from, to) / (to.atS - from.atS)];
      }),
    ]),
    ...flows.map(({ from, to, startS, stopS, bytes, intervalS }) => {
      return ['flow', from, to, startS, stopS, bytes, intervalS];
    }),
    ['run', durationS],
  ].map((words) => words.join(' '));
}
