/** Places, movements and flows. They follow from the seed alone, so all contenders meet the same. */
import { UsageError } from '../../daemon/base/failure.ts';
import type { Address } from '../../protocols/core/address.ts';
import { picker, type Random, seededRandom } from '../../protocols/core/random.ts';
import { lattice, nodeNames } from '../lab/topologies.ts';
import type { Flow } from './flow.ts';
import type { Setting } from './scenario.ts';

export const NETWORK = { address: 0x0a000000, length: 16 };
/** Flows stop this long before the end, so that a packet on its way does not count as lost. */
const DRAIN_S = 1;

export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Waypoint extends Point {
  readonly atS: number;
}

export interface Station {
  readonly name: string;
  readonly address: Address;
  readonly rangeM: number;
  readonly bootS: number;
  readonly waypoints: readonly [Waypoint, ...Waypoint[]];
}

export interface World {
  readonly seed: number;
  readonly radio: Setting['radio'];
  readonly durationS: number;
  readonly topSpeedMps: number;
  readonly stations: readonly Station[];
  readonly flows: readonly Flow[];
}

export function makeWorld(setting: Setting, seed: number): World {
  const { radio, placement, durationS } = setting;
  const random = seededRandom(seed);
  const places = place(placement, random);
  const names = nodeNames(places.length);
  // Protocols break ties by address, and a fixed numbering would favour one path in every run.
  const numbers = shuffled([...places.keys()], random);
  const [leastM, mostM] = Array.isArray(radio.rangeM) ? radio.rangeM : [radio.rangeM, radio.rangeM];
  const stations = places.map((start, index): Station => {
    const own = seededRandom(random() * 2 ** 32);
    return {
      name: names[index] ?? '',
      address: NETWORK.address + 1 + (numbers[index] ?? 0),
      rangeM: leastM + own() * (mostM - leastM),
      bootS: own(),
      waypoints:
        placement.kind === 'field' && placement.topSpeedMps > 0
          ? wander(
              start,
              placement.sideM,
              () => placement.topSpeedMps * (1 - own()),
              durationS,
              own,
            )
          : [{ ...start, atS: 0 }],
    };
  });
  const flows = setting.flows.flatMap((group) => makeFlows(group, stations, durationS, random));
  const topSpeedMps = placement.kind === 'field' ? placement.topSpeedMps : 0;
  return { seed, radio, durationS, topSpeedMps, stations, flows };
}

export function indexOf(stations: readonly Station[], name: string): number {
  const index = stations.findIndex((station) => station.name === name);
  if (index < 0) throw new UsageError(`there is no node "${name}"`);
  return index;
}

export function distanceM(a: Point, b: Point): number {
  return Math.hypot(a.x - b.x, a.y - b.y);
}

/** After its last waypoint, a node stands still. */
export function positionAt(waypoints: Station['waypoints'], atS: number): Point {
  const from = waypoints.findLast((waypoint) => waypoint.atS <= atS) ?? waypoints[0];
  const to = waypoints.find((waypoint) => waypoint.atS > atS);
  if (!to || to === from) return from;
  const share = (atS - from.atS) / (to.atS - from.atS);
  return { x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share };
}

function place(placement: Setting['placement'], random: Random): Point[] {
  switch (placement.kind) {
    case 'lattice':
      return lattice(placement.side).rows.flatMap((row, y) =>
        row.map((_, x) => ({
          x: (x + placement.side - row.length / 2) * placement.spacingM,
          y: (y * placement.spacingM * Math.sqrt(3)) / 2,
        })),
      );
    case 'chain':
      return nodeNames(placement.nodes).map((_, x) => ({ x: x * placement.spacingM, y: 0 }));
    case 'field':
      return nodeNames(placement.nodes).map(() => anywhere(placement.sideM, random));
  }
}

/** Random waypoint with no pause, as ns-2's setdest draws it. */
export function wander(
  start: Point,
  sideM: number,
  drawSpeedMps: () => number,
  durationS: number,
  random: Random,
): Station['waypoints'] {
  let last = { ...start, atS: 0 };
  const waypoints: [Waypoint, ...Waypoint[]] = [last];
  while (last.atS < durationS) {
    const next = anywhere(sideM, random);
    waypoints.push((last = { ...next, atS: last.atS + distanceM(last, next) / drawSpeedMps() }));
  }
  return waypoints;
}

function makeFlows(
  group: Setting['flows'][number],
  stations: readonly Station[],
  durationS: number,
  random: Random,
): Flow[] {
  const { protocol, between, measured, lastsS = Infinity } = group;
  const bytes = protocol === 'udp' ? group.bytes : 0;
  const intervalS = protocol === 'udp' ? (bytes * 8) / 1000 / group.kbps : 0;
  const pairs = pairsOf(between, stations);
  const flows = Array.from({ length: pairs.length > 0 ? group.count : 0 }, (_, index) => {
    const [from, to] = picker(random)(pairs);
    // Out of step with each other, or the same two packets would collide for the whole run.
    const startS = group.startS + index * group.everyS + random() * (intervalS || 0.1);
    const stopS = Math.min(startS + lastsS, durationS - DRAIN_S);
    return { protocol, from, to, startS, stopS, bytes, intervalS, measured };
  });
  return flows.filter(({ startS, stopS }) => startS < stopS);
}

function pairsOf(
  between: Setting['flows'][number]['between'],
  stations: readonly Station[],
): [number, number][] {
  if (Array.isArray(between)) {
    return [[indexOf(stations, between[0]), indexOf(stations, between[1])]];
  }
  const indexes = [...stations.keys()];
  const all = indexes.flatMap((from) =>
    indexes.filter((to) => to !== from).map((to): [number, number] => [from, to]),
  );
  if (between === 'any') return all;
  const reached = stations.map((station) => reachedFrom(station, stations));
  const reaches = (from: number, to: number): boolean => reached[from]?.has(stations[to]) ?? false;
  return all.filter(([from, to]) => reaches(from, to) && reaches(to, from));
}

function reachedFrom(start: Station, stations: readonly Station[]): Set<Station | undefined> {
  const reached = new Set([start]);
  for (const { waypoints, rangeM } of reached) {
    for (const other of stations) {
      if (distanceM(waypoints[0], other.waypoints[0]) <= rangeM) reached.add(other);
    }
  }
  return reached;
}

export function anywhere(sideM: number, random: Random): Point {
  return { x: random() * sideM, y: random() * sideM };
}

export function shuffled<T>(items: readonly T[], random: Random): T[] {
  const keyed = items.map((item) => ({ item, key: random() }));
  return keyed.sort((a, b) => a.key - b.key).map(({ item }) => item);
}
