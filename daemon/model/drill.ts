/** A drill as its leader orders it: the plan, with every node and flow settled. */
import * as v from 'valibot';

export const LIMITS = {
  nodes: 200,
  phases: 32,
  rounds: 20,
  flows: 200,
  nameBytes: 100,
  kbps: 100_000,
  packetsPerSecond: 10_000,
  bytes: { min: 32, max: 1400 },
  settleS: 600,
  phaseS: 3600,
  totalS: 8 * 3600,
};

/** For the order to reach every node, before the first phase. */
export const LEAD_IN_S = 4;
/** For the last packets of a phase to arrive, before the next one takes their routes. */
export const DRAIN_S = 1;

export const FLOW_KINDS = ['udp', 'tcp', 'voice'] as const;
export const DRILL_ID = /^[\da-f]{16}$/;

/** Built on demand, since most daemons never see a drill. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- Order is inferred from it.
export function orderSchema() {
  const between = (min: number, max: number): v.GenericSchema<number> =>
    v.pipe(v.number(), v.minValue(min), v.maxValue(max));
  const index = v.pipe(between(0, LIMITS.nodes), v.integer());
  const address = v.pipe(v.string(), v.ipv4());
  const text = v.pipe(v.string(), v.maxLength(200));
  const flow = v.object({
    kind: v.picklist(FLOW_KINDS),
    /** Places in `nodes`. A voice call goes both ways. */
    from: index,
    to: index,
    /** Null for TCP that goes as fast as it can. */
    kbps: v.nullable(between(0.1, LIMITS.kbps)),
    /** Of a datagram's payload. */
    bytes: v.pipe(between(LIMITS.bytes.min, LIMITS.bytes.max), v.integer()),
    /** From the end of settling. */
    startS: between(0, LIMITS.phaseS),
    durationS: between(0.1, LIMITS.phaseS),
  });
  const phase = v.object({
    name: text,
    /** By `section.key`. */
    settings: v.record(text, text),
    settleS: between(0, LIMITS.settleS),
    durationS: between(1, LIMITS.phaseS),
    flows: v.pipe(v.array(flow), v.maxLength(LIMITS.flows)),
  });
  return v.object({
    id: v.pipe(v.string(), v.regex(DRILL_ID)),
    leader: address,
    nodes: v.pipe(v.array(v.object({ address, name: text })), v.maxLength(LIMITS.nodes)),
    phases: v.pipe(v.array(phase), v.maxLength(LIMITS.phases)),
    /** Places in `phases`, in the order in which they run. */
    sequence: v.pipe(v.array(index), v.maxLength(LIMITS.phases * LIMITS.rounds)),
  });
}

export type Order = v.InferOutput<ReturnType<typeof orderSchema>>;
export type OrderedPhase = Order['phases'][number];
export type Flow = OrderedPhase['flows'][number];

/** One running of a phase. Times count from when the order was given. */
export interface Step {
  readonly index: number;
  readonly phase: OrderedPhase;
  /** From 1. */
  readonly round: number;
  /** The phase's name, with its round if it has several. */
  readonly label: string;
  readonly startS: number;
  readonly trafficS: number;
  readonly endS: number;
}

export function stepsOf({ phases, sequence }: Pick<Order, 'phases' | 'sequence'>): Step[] {
  const steps: Step[] = [];
  for (const [index, place] of sequence.entries()) {
    const phase = phases[place];
    if (!phase) continue;
    const round = sequence.slice(0, index + 1).filter((other) => other === place).length;
    const label = sequence.length > phases.length ? `${phase.name} #${round}` : phase.name;
    const startS = steps.at(-1)?.endS ?? LEAD_IN_S;
    const trafficS = startS + phase.settleS;
    const endS = trafficS + phase.durationS + DRAIN_S;
    steps.push({ index, phase, round, label, startS, trafficS, endS });
  }
  return steps;
}

export function lengthOf(order: Pick<Order, 'phases' | 'sequence'>): number {
  return stepsOf(order).at(-1)?.endS ?? LEAD_IN_S;
}

/** What the daemon tells the program that makes its traffic. */
export interface Assignment {
  readonly order: Order;
  /** This node's place in the order's `nodes`. */
  readonly self: number;
  /** When the order was given, by `monotonicMs`. */
  readonly startMs: number;
}

/** What a node says at the roll call. */
export interface Presence {
  readonly address: string;
  readonly name: string;
  readonly protocol: string | null;
  /** Why it cannot take part, or null if it is ready. The wording is for people. */
  readonly obstacle: string | null;
}

export interface DrillStatus {
  /** Of the drill that is running, or else of the last that this node knows of. */
  readonly order: Order | null;
  readonly state: 'none' | 'running' | 'over';
  /** Null unless it is running. */
  readonly elapsedS: number | null;
  /** The nodes that have said that they are in it. */
  readonly joined: string[];
}

/** A piece of a node's recording of a drill. */
export interface Piece {
  /** `missing` is for good. An `open` one is still being written. */
  readonly state: 'missing' | 'open' | 'closed';
  readonly totalBytes: number;
  /** Deflated, and then in base 64. */
  readonly data: string;
  readonly problem: string | null;
}

export function recordingName(address: string, id: string): string {
  return `${address}-drill-${id}.jsonl`;
}
