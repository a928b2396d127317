import type { LoadSample } from '../../../protocols/core/engine.ts';
import type { Transmitted } from '../../linux/proc-net.ts';

/** The time since the sample before, and what the mesh interfaces transmitted in it. */
export interface Interval extends Transmitted {
  readonly elapsedMs: number;
}

export type TrafficSample = Pick<LoadSample, 'flows' | 'otherUdpKbps' | 'unseenKbps'>;

export function toKbps(bytes: number, { elapsedMs }: Interval): number {
  return (bytes * 8) / elapsedMs;
}
