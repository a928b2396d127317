/** What a report says. Times are seconds from its start, and nodes are addresses. */
import type { Names } from './names.ts';
import type { LinkTuple } from './recording-format.ts';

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
  readonly links: LinkTuple[];
}

export interface Drill {
  /** By the clock of the first recording's node. */
  readonly startTime: string;
  readonly durationS: number;
  readonly stepS: number;
  readonly names: Names;
  readonly runs: RunSummary[];
  readonly phases: Phase[];
  readonly pairs: Pair[];
  /** All pairs together. */
  readonly overall: Pair['steps'];
  readonly outages: Outage[];
  readonly routeChanges: RouteChange[];
  readonly samples: NodeSample[];
  readonly frames: Frame[];
  readonly problems: string[];
}
