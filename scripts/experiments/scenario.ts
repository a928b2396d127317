/** The data file that describes an experiment. docs/experiments.md explains its fields. */

import { basename } from 'node:path';
import * as v from 'valibot';
import { errorMessage, UsageError } from '../../daemon/base/failure.ts';
import { readSmallFile } from '../../daemon/base/small-file.ts';
import { decodeText } from '../../daemon/config/ini-file.ts';
import { METRIC_NAMES } from './metrics.ts';

const amount = v.pipe(v.number(), v.minValue(0));
const positive = v.pipe(v.number(), v.gtValue(0));
const count = (least: number, most: number): v.GenericSchema<number> =>
  v.pipe(v.number(), v.integer(), v.minValue(least), v.maxValue(most));
const some = <T extends v.GenericSchema>(item: T): v.GenericSchema<unknown, v.InferOutput<T>[]> =>
  v.pipe(v.array(item), v.nonEmpty());

const MAX_NODES = 1000;
/** Two numbers give each node a range of its own between them. */
const rangeM = v.union([positive, v.strictTuple([positive, positive])]);
const bRate = v.picklist([1, 2, 5.5, 11]);
const gRate = v.picklist([6, 9, 12, 18, 24, 36, 48, 54]);
const Radio = v.variant('standard', [
  v.strictObject({ standard: v.literal('b'), dataMbps: bRate, broadcastMbps: bRate, rangeM }),
  v.strictObject({ standard: v.literal('g'), dataMbps: gRate, broadcastMbps: gRate, rangeM }),
]);

const Placement = v.variant('kind', [
  v.strictObject({ kind: v.literal('lattice'), side: count(2, 18), spacingM: positive }),
  v.strictObject({ kind: v.literal('chain'), nodes: count(2, MAX_NODES), spacingM: positive }),
  v.strictObject({
    kind: v.literal('field'),
    nodes: count(2, MAX_NODES),
    sideM: positive,
    topSpeedMps: v.optional(amount, 0),
  }),
]);

const FLOW = {
  /** `connected` draws only pairs that can reach each other at the start. */
  between: v.union([v.picklist(['any', 'connected']), v.strictTuple([v.string(), v.string()])]),
  count: v.optional(count(0, 10_000), 1),
  startS: amount,
  everyS: v.optional(amount, 0),
  lastsS: v.optional(positive),
  /** False for background load, which the metrics leave out. */
  measured: v.optional(v.boolean(), true),
};
const Flows = v.variant('protocol', [
  v.strictObject({ ...FLOW, protocol: v.literal('tcp') }),
  v.strictObject({ ...FLOW, protocol: v.literal('udp'), kbps: positive, bytes: count(12, 1300) }),
]);

const named = { name: v.string() };
const settings = v.optional(v.record(v.string(), v.string()), {});
const Contender = v.variant('routing', [
  v.strictObject({
    ...named,
    routing: v.literal('manetd'),
    /** By `section.key`, as in manetd.conf. */
    settings,
    /** TCP follows the UDP table. */
    oneTable: v.optional(v.boolean(), false),
    /** The radio tells of frames that were acknowledged or lost, as the Pi's does not. */
    macFeedback: v.optional(v.boolean(), false),
    /** Every second node runs ns-3's own OLSR. */
    mixed: v.optional(v.boolean(), false),
  }),
  v.strictObject({ ...named, routing: v.picklist(['ns3-olsr', 'ns3-aodv']), settings }),
  v.strictObject({ ...named, routing: v.literal('static'), paths: some(some(v.string())) }),
  v.strictObject({ ...named, routing: v.picklist(['ns2-aodv', 'ns2-aomdv']), settings }),
]);

const Setting = v.object({
  radio: Radio,
  placement: Placement,
  flows: some(Flows),
  durationS: positive,
});

const metric = v.picklist(METRIC_NAMES);
const Plan = v.object({
  title: v.string(),
  /** Each value takes the place of every "$" in the setting. */
  sweep: v.strictObject({ label: v.string(), values: some(v.number()) }),
  seeds: count(1, 100),
  contenders: some(Contender),
  metrics: some(metric),
  /** Each ratio is of two contenders' names, and is given for every metric. */
  ratios: v.optional(v.array(v.strictTuple([v.string(), v.string()])), []),
});

export type Setting = v.InferOutput<typeof Setting>;
export type Contender = v.InferOutput<typeof Contender>;

export interface Scenario extends v.InferOutput<typeof Plan> {
  readonly name: string;
  /** One for each value of the sweep. */
  readonly points: readonly { readonly value: number; readonly setting: Setting }[];
}

const FIELDS = [...Object.keys(Plan.entries), ...Object.keys(Setting.entries)];
const fields = v.record(v.picklist(FIELDS), v.unknown());
const File = v.looseObject({ quick: v.optional(fields, {}) });

/** In the quick form, the fields under `quick` replace those of the same name. */
export function loadScenario(file: string, form: 'full' | 'quick'): Scenario {
  const check = <T>(schema: v.GenericSchema<unknown, T>, input: unknown): T => {
    const { success, output, issues } = v.safeParse(schema, input);
    if (success) return output;
    throw new UsageError(`${file}: ${v.getDotPath(issues[0]) ?? 'the file'}: ${issues[0].message}`);
  };
  const { quick, ...full } = check(File, readJson(file));
  const chosen = { ...check(fields, full), ...(form === 'quick' && quick) };
  const plan = check(Plan, chosen);

  const names = plan.contenders.map(({ name }) => name);
  const unknown = plan.ratios.flat().find((name) => !names.includes(name));
  if (unknown !== undefined) throw new UsageError(`${file}: ratios: no contender is "${unknown}"`);
  const twice = names.find((name, index) => names.indexOf(name) < index);
  if (twice !== undefined) throw new UsageError(`${file}: contenders: two are "${twice}"`);

  const points = plan.sweep.values.map((value) => {
    const filled = JSON.stringify(chosen, (_, field: unknown) => (field === '$' ? value : field));
    return { value, setting: check(Setting, JSON.parse(filled)) };
  });
  return { ...plan, name: basename(file, '.json'), points };
}

const MAX_FILE_BYTES = 1_000_000;

function readJson(file: string): unknown {
  try {
    return JSON.parse(decodeText(readSmallFile(file, MAX_FILE_BYTES)).trim());
  } catch (error) {
    throw new UsageError(`${file}: ${errorMessage(error)}`);
  }
}
