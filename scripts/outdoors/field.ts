/** A field of radios and the trial that is held on it. The rig and the simulator share them. */
import { chunks } from '../../protocols/core/collections.ts';
import { seededRandom } from '../../protocols/core/random.ts';
import { anywhere, shuffled, type Station, wander } from '../experiments/world.ts';
import { nodeNames } from '../lab/topologies.ts';

/** 802.11g, with log-distance loss and then Nakagami fading. */
export const CHANNEL = {
  powerDbm: 15,
  lossAt1mDb: 40.05,
  lossExponent: 3,
  nakagamiM: 3,
  /** A preamble is detected if it is this strong, and this far above noise and interference. */
  detectionDbm: -92,
  detectionSnrDb: 1,
};

export const TRIAL = {
  settleS: 45,
  idleS: 20,
  /** All at once. */
  calls: { pairs: 3, seconds: 40, perSecond: 25, bytes: 160 },
  /** One after the other. */
  tcp: { pairs: 5, seconds: 5, capMbps: 3 },
};

const SIDE_M = 400;
const WALKING_MPS = 1.5;
/** Longer than any trial. */
const WALK_S = 1800;

export interface FieldSettings {
  readonly nodes: number;
  readonly seed: number;
  readonly isWalking: boolean;
}

export type Pair = readonly [from: string, to: string];

export interface Field extends FieldSettings {
  readonly stations: readonly Pick<Station, 'name' | 'waypoints'>[];
  readonly calls: readonly Pair[];
  readonly transfers: readonly Pair[];
}

/** A seed gives the same starting places and the same pairs, standing and walking. */
export function makeField(settings: FieldSettings): Field {
  const random = seededRandom(settings.seed);
  const names = nodeNames(settings.nodes);
  const stations = names.map((name) => {
    const own = seededRandom(random() * 2 ** 32);
    const walkS = settings.isWalking ? WALK_S : 0;
    return {
      name,
      waypoints: wander(anywhere(SIDE_M, own), SIDE_M, () => WALKING_MPS, walkS, own),
    };
  });
  const drawPairs = (count: number): Pair[] =>
    chunks(shuffled(names, random), 2)
      .flatMap(([from, to]): Pair[] => (from && to ? [[from, to]] : []))
      .slice(0, count);
  return {
    ...settings,
    stations,
    calls: drawPairs(TRIAL.calls.pairs),
    transfers: drawPairs(TRIAL.tcp.pairs),
  };
}

/** Before fading. */
export function meanPowerDbm(distanceM: number): number {
  const { powerDbm, lossAt1mDb, lossExponent } = CHANNEL;
  return powerDbm - lossAt1mDb - 10 * lossExponent * Math.log10(Math.max(distanceM, 1));
}
