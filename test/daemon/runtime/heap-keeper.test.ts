import { expect, onTestFinished, test, vi } from 'vitest';
import { HeapKeeper } from '../../../daemon/runtime/heap-keeper.ts';

test(
  'a collection is followed by a rest for its processor time, however long it had to wait',
  { tags: 'slow' },
  () => {
    let nowMs = 0;
    const gc = vi.fn(() => (nowMs += 500));
    vi.stubGlobal('gc', gc);
    vi.spyOn(performance, 'now').mockImplementation(() => nowMs);
    vi.spyOn(process, 'cpuUsage').mockReturnValue({ user: 15_000, system: 5000 });
    onTestFinished(() => vi.restoreAllMocks().unstubAllGlobals());

    const keeper = new HeapKeeper();
    const kept = [];
    const collectionsBy = (atMs) => {
      nowMs = atMs;
      const { heapUsed } = process.memoryUsage();
      while (process.memoryUsage().heapUsed < 1.3 * heapUsed) kept.push(Array(1e6).fill(0));
      for (let left = 64; left > 0; left--) keeper.countEvent();
      return gc.mock.calls.length;
    };
    expect([0, 1900, 2100].map(collectionsBy)).toEqual([1, 1, 2]);
  },
);
