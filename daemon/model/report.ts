/** What a report says. Times are seconds from its start, and nodes are addresses. */
import type { Names } from './names.ts';

export interface Tally {
  readonly sent: number;
  readonly lost: number;
  /** Of the round trips. Null if none came back. */
  readonly medianMs: number | null;
}

export interface Pair extends Tally {
  readonly from: string;
  readonly to: string;
  readonly steps: (Tally & { readonly atS: number })[];
}

export interface Outage {
  readonly from: string;
  readonly to: string;
  readonly startS: number;
  readonly endS: number;
  /** The recording began or ended within it, so it may have been longer. */
  readonly isCutOff: boolean;
}

export interface RouteChange {
  readonly atS: number;
  readonly node: string;
  readonly destination: string;
  /** The next hop, or a whole source route. Null if the route has gone. */
  readonly udp: string | null;
  readonly tcp: string | null;
}

export interface NodeSample {
  readonly atS: number;
  /** Since the sample before. */
  readonly seconds: number;
  readonly node: string;
  readonly controlBytes: number;
  readonly controlPackets: number;
  readonly load: { readonly udpKbps: number; readonly tcpSessions: number } | null;
}

export interface Phase extends Tally {
  /** Null before the first mark. */
  readonly mark: string | null;
  readonly startS: number;
  readonly endS: number;
  readonly protocols: string[];
  readonly p95Ms: number | null;
  /** Those that overlap it, and the sum of the overlaps. */
  readonly outages: number;
  readonly outageS: number;
  readonly routeChanges: number;
  /** For one node. */
  readonly controlBytesPerS: number | null;
}

export interface RunSummary {
  readonly file: string;
  readonly node: string;
  readonly startS: number;
  readonly endS: number;
  /** How far the node's own clock was ahead. */
  readonly clockAheadS: number;
  readonly placedBy: string;
}

/** The links from this time until the next frame's. */
export interface Frame {
  readonly atS: number;
  /** The ends are places in the drill's `nodes`. If it is one-way, the target hears the source. */
  readonly links: (readonly [source: number, target: number, cost: number, oneWay: number])[];
}

/** Takes the rows of the CSV files: pair by pair, and then each other kind in order of time. */
export interface Rows {
  pair(pair: Pair): void;
  outage(outage: Outage): void;
  routeChange(change: RouteChange): void;
  sample(sample: NodeSample): void;
}

export interface Chart {
  readonly stepS: number;
  readonly bars: (readonly [step: number, value: number])[];
}

/** The first rows of a table, whose CSV file has them all. */
export interface Excerpt<Row> {
  readonly first: Row[];
  total: number;
}

/** A pair's steps, as a plain list of numbers. They are most of a page. */
export type PackedSteps = number[];
export const NUMBERS_A_STEP = 4;

export function packSteps(steps: Pair['steps']): PackedSteps {
  return steps.flatMap(({ atS, sent, lost, medianMs }) => [atS, sent, lost, medianMs ?? -1]);
}

export function unpackSteps(packed: PackedSteps): Pair['steps'] {
  return Array.from({ length: packed.length / NUMBERS_A_STEP }, (_, index) => {
    const from = index * NUMBERS_A_STEP;
    const [atS = 0, sent = 0, lost = 0, ms = -1] = packed.slice(from, from + NUMBERS_A_STEP);
    return { atS, sent, lost, medianMs: ms < 0 ? null : ms };
  });
}

/** One flow of a plan, in one running of its phase. A figure is null where its recording is missing. */
export interface FlowRow {
  readonly phase: string;
  readonly round: number;
  /** Null where each node ran its own. */
  readonly protocol: string | null;
  readonly kind: string;
  readonly from: string;
  readonly to: string;
  readonly offeredMbps: number | null;
  /** What was received. For a voice call, the mean of its two directions. */
  readonly mbps: number | null;
  readonly lossPercent: number | null;
  readonly delayMs: number | null;
  readonly jitterMs: number | null;
  readonly note: string | null;
}

/** A phase's flows together, over its rounds. */
export interface PhaseScore {
  readonly phase: string;
  readonly rounds: number;
  readonly mbps: number;
  /** Half the 95% interval. Null after one round. */
  readonly marginMbps: number | null;
  readonly lossPercent: number | null;
  readonly delayMs: number | null;
}

export interface FlowResults {
  /** Sentences, for people. */
  readonly verdict: string[];
  /** The best first. */
  readonly scores: PhaseScore[];
  readonly rows: FlowRow[];
}

/** What the page holds. */
export interface Drill {
  /** By the clock of the first recording's node. */
  readonly startTime: string;
  readonly durationS: number;
  readonly stepS: number;
  readonly names: Names;
  readonly runs: RunSummary[];
  readonly phases: Phase[];
  /** In a large drill, those that lose least have no steps. */
  readonly pairs: (Omit<Pair, 'steps'> & { readonly steps: PackedSteps })[];
  /** All pairs together. */
  readonly overall: PackedSteps;
  readonly outages: Excerpt<Outage>;
  readonly routeChanges: Excerpt<RouteChange>;
  readonly churn: Chart;
  /** Bytes a second, for one node. */
  readonly control: Chart;
  readonly loads: {
    readonly stepS: number;
    /** By step. */
    readonly byNode: Record<string, (readonly [udpKbps: number, tcpSessions: number] | null)[]>;
  };
  /** Those that have ever had a link. */
  readonly nodes: string[];
  readonly frames: Frame[];
  /** Only from a drill with a plan. */
  readonly flows?: FlowResults;
  readonly problems: string[];
}
