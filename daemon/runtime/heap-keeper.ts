import { getHeapStatistics } from 'node:v8';
import { returnFreedMemory } from '../linux/libc.ts';

const EVENTS_BETWEEN_LOOKS = 64;
const MIN_GROWTH_BYTES = 2 ** 20;
const GROWTH_SHARE = 0.1;
const MAX_SHARE_OF_TIME = 0.01;

/**
 * V8 lets at least 8 MB of garbage gather between full collections, whatever its flags say, which
 * is more than all that the daemon keeps. This collects sooner, if Node was started with `gc`.
 */
export class HeapKeeper {
  private eventsLeft = EVENTS_BETWEEN_LOOKS;
  private limitBytes = getHeapStatistics().used_heap_size + MIN_GROWTH_BYTES;
  private restUntilMs = 0;

  countEvent(): void {
    if (--this.eventsLeft > 0) return;
    this.eventsLeft = EVENTS_BETWEEN_LOOKS;
    const startMs = performance.now();
    if (startMs < this.restUntilMs || getHeapStatistics().used_heap_size < this.limitBytes) return;

    const usage = process.cpuUsage();
    globalThis.gc?.();
    returnFreedMemory();
    const keptBytes = getHeapStatistics().used_heap_size;
    this.limitBytes = keptBytes + Math.max(MIN_GROWTH_BYTES, GROWTH_SHARE * keptBytes);
    // By the clock, a collection that had to wait for the processor would put off the next for long.
    const { user, system } = process.cpuUsage(usage);
    this.restUntilMs = startMs + (user + system) / 1000 / MAX_SHARE_OF_TIME;
  }
}
