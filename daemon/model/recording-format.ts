/** A recording's lines. docs/recording.md describes them; later releases must go on reading them. */
import * as v from 'valibot';
import { orderSchema } from './drill.ts';

export const FORMAT = 'manetd-recording';
export const FORMAT_VERSION = 1;

const YEAR_MS = 366 * 24 * 3600 * 1000;

/** Built on demand, since the daemon needs only the types. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- Entry is inferred from it.
export function entrySchema() {
  const amount = v.pipe(v.number(), v.finite(), v.minValue(0));
  /** Milliseconds on a run's own monotonic clock. */
  const t = v.pipe(amount, v.maxValue(YEAR_MS));
  const address = v.pipe(v.string(), v.ipv4());
  // A drill has tens of millions of these, and a pipe for each would take most of a report's time.
  const trips = v.custom<(number | null)[]>(
    (list) => Array.isArray(list) && list.every((ms) => ms === null || isTime(ms)),
  );
  const via = v.nullable(v.string());
  return v.variant('type', [
    v.object({
      type: v.literal('start'),
      t,
      format: v.literal(FORMAT),
      version: v.literal(FORMAT_VERSION),
      manetd: v.string(),
      run: v.number(),
      time: v.pipe(
        v.string(),
        v.isoTimestamp(),
        v.check((time) => !Number.isNaN(Date.parse(time))),
      ),
    }),
    v.object({ type: v.literal('node'), t, address, protocol: v.string() }),
    v.object({ type: v.literal('names'), t, names: v.record(address, v.string()) }),
    v.object({
      type: v.literal('links'),
      t,
      scope: v.picklist(['own', 'others']),
      links: v.array(v.tuple([address, address, amount, v.boolean()])),
    }),
    v.object({ type: v.literal('route'), t, destination: v.string(), udp: via, tcp: via }),
    v.object({
      type: v.literal('sample'),
      t,
      controlPackets: amount,
      controlBytes: amount,
      load: v.nullable(v.object({ udpKbps: amount, tcpSessions: amount })),
    }),
    v.object({
      type: v.literal('pings'),
      t,
      afterMs: v.array(t),
      rttMs: v.record(address, trips),
    }),
    v.object({ type: v.literal('clock'), t, run: v.number(), theirs: t }),
    v.object({ type: v.literal('mark'), t, text: v.string() }),
    v.object({ type: v.literal('drill'), t, order: orderSchema() }),
    v.object({
      type: v.literal('flow'),
      t,
      /** Places in the order's `sequence`, and in that phase's `flows`. */
      step: amount,
      flow: amount,
      /** The second half of a voice call. */
      isReverse: v.boolean(),
      end: v.picklist(['sender', 'receiver']),
      bytes: amount,
      packets: amount,
      /** What a UDP receiver has seen to be missing, or a TCP sender has sent again. */
      lost: amount,
      delayMs: v.nullable(amount),
      jitterMs: v.nullable(amount),
    }),
    v.object({ type: v.literal('drill-end'), t, problem: v.nullable(v.string()) }),
    v.object({ type: v.literal('stop'), t }),
  ]);
}

function isTime(value: unknown): boolean {
  return typeof value === 'number' && value >= 0 && value <= YEAR_MS;
}

export type Entry = v.InferOutput<ReturnType<typeof entrySchema>>;
export type EntryOf<Type extends Entry['type']> = Extract<Entry, { type: Type }>;
/** If it is one-way, the target hears the source. */
export type LinkTuple = EntryOf<'links'>['links'][number];
export type FlowFigures = Omit<EntryOf<'flow'>, 'type' | 't'>;
