import { type Address, parseAddress } from '../../protocols/core/address.ts';
import { hashOf } from '../../protocols/core/random.ts';
import { monotonicMs } from '../base/monotonic.ts';
import { type Assignment, type Flow, stepsOf } from '../model/drill.ts';
import type { FlowFigures } from '../model/recording-format.ts';

export const TRAFFIC_PORT = 6988;

/** One direction of one flow, in one running of its phase. Times are those of `monotonicMs`. */
export interface Stream extends Pick<FlowFigures, 'step' | 'flow' | 'isReverse' | 'end'> {
  /** It leads each datagram and each connection. */
  readonly id: number;
  readonly peer: Address;
  readonly kind: Flow['kind'];
  readonly kbps: Flow['kbps'];
  readonly bytes: number;
  readonly startMs: number;
  readonly endMs: number;
}

export type Figures = Pick<FlowFigures, 'bytes' | 'packets' | 'lost' | 'delayMs' | 'jitterMs'>;

/** Those that begin or end at this node. */
export function streamsOf({ order, self, startMs }: Assignment): Stream[] {
  return stepsOf(order).flatMap(({ index: step, phase, trafficS }) =>
    phase.flows.flatMap(({ kind, from, to, kbps, bytes, startS, durationS }, flow) => {
      if (from !== self && to !== self) return [];
      const peer = parseAddress(order.nodes[from === self ? to : from]?.address ?? '') ?? 0;
      const fromMs = startMs + 1000 * (trafficS + startS);
      const times = { startMs: fromMs, endMs: fromMs + 1000 * durationS };
      return (kind === 'voice' ? [false, true] : [false]).map((isReverse): Stream => {
        const id = hashOf(Buffer.from([order.id, step, flow, isReverse].join()));
        const end = (from === self) === isReverse ? 'receiver' : 'sender';
        return { id, step, flow, isReverse, end, peer, kind, kbps, bytes, ...times };
      });
    }),
  );
}

export function waitUntil(timeMs: number): Promise<void> {
  return new Promise((wake) => setTimeout(wake, Math.max(0, timeMs - monotonicMs())));
}
