import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Failure } from '../../../daemon/base/failure.ts';
import { watchKernel } from '../../../daemon/linux/kernel-events.ts';
import { KernelFollower } from '../../../daemon/southbound/kernel-follower.ts';

vi.mock('../../../daemon/linux/kernel-events.ts', () => ({
  watchKernel: vi.fn(() => () => undefined),
}));
beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

test('after the start, a failed set-up is logged once and retried, with no further notification', async () => {
  const refresh = vi.fn();
  const log = { warn: vi.fn() };
  await new KernelFollower(1, [{ refresh }], { audit: vi.fn() }, log).start();
  refresh.mockRejectedValueOnce(new Failure('busy')).mockRejectedValueOnce(new Failure('busy'));

  const notify = vi.mocked(watchKernel).mock.lastCall[1];
  notify();
  notify();
  await vi.advanceTimersByTimeAsync(60_000);
  expect(refresh).toHaveBeenCalledTimes(4);
  expect(log.warn.mock.calls).toEqual([['cannot set up an interface: busy']]);
});
