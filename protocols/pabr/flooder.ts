import { FLOOD_JITTER_MS, FLOOD_PRIORITY } from '../core/on-demand/parameters.ts';
import { sequenceKey } from '../core/sequence.ts';
import type { State } from './state.ts';
import { encodeMessage, type Rreq } from './wire.ts';

/**
 * A node that has heard this many copies would reach few nodes with one more. But it may be the only
 * way to some, so it keeps back only a request with a radius, which is tried again without.
 */
const ENOUGH_COPIES = 4;

interface Waiting {
  rreq: Rreq;
  copies: number;
  readonly dueMs: number;
}

/** Passes RREQs on, after a jitter. Of the copies that come meanwhile, the shortest goes. */
export class Flooder {
  private readonly waiting = new Map<number, Waiting>();

  constructor(private readonly state: State) {}

  get deadlineMs(): number {
    let firstMs = Infinity;
    for (const { dueMs } of this.waiting.values()) firstMs = Math.min(firstMs, dueMs);
    return firstMs;
  }

  /** For the first copy. False if it has come as far as it may. */
  add(rreq: Rreq, nowMs: number): boolean {
    const { parameters, random } = this.state;
    if (rreq.path.length >= Math.min(parameters.maxHops, rreq.radius ?? Infinity)) return false;
    const dueMs = nowMs + FLOOD_JITTER_MS * (1 + 2 * random());
    this.waiting.set(keyOf(rreq), { rreq, copies: 1, dueMs });
    return true;
  }

  hearCopy(rreq: Rreq): void {
    const waiting = this.waiting.get(keyOf(rreq));
    if (!waiting) return;
    waiting.copies++;
    if (rreq.path.length < waiting.rreq.path.length) waiting.rreq = rreq;
  }

  advance(nowMs: number): void {
    const { self, outbox, counters, monitor, parameters } = this.state;
    for (const [key, { rreq, copies, dueMs }] of this.waiting) {
      if (dueMs > nowMs) continue;
      this.waiting.delete(key);
      if (rreq.radius !== undefined && copies >= ENOUGH_COPIES) continue;
      if (monitor.isCongested && seeksShorter(rreq, parameters.maxHops)) continue;
      outbox.broadcast(
        encodeMessage({ ...rreq, path: [...rreq.path, self] }),
        nowMs,
        FLOOD_PRIORITY,
      );
      counters.requestsForwarded++;
    }
  }
}

/** Its source has a route, and only wants a better one. */
function seeksShorter({ radius = Infinity, ...rreq }: Rreq, maxHops: number): boolean {
  return radius < maxHops && rreq.destinationOnly && !rreq.takesFreshAnswers;
}

function keyOf({ path, id }: Rreq): number {
  return sequenceKey(path[0], id);
}
