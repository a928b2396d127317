import { setTimeout as sleep } from 'node:timers/promises';
import { errorMessage } from '../../daemon/base/failure.ts';

const POLL_MS = 200;

/** Tries until `attempt` gives something truthy without throwing, and returns that. */
export async function waitFor<T>(
  what: string,
  attempt: () => T | false | undefined | Promise<T | false | undefined>,
  timeoutMs = 60_000,
): Promise<T> {
  const deadlineMs = performance.now() + timeoutMs;
  for (;;) {
    let cause = '';
    try {
      const result = await attempt();
      if (result) return result;
    } catch (error) {
      cause = `: ${errorMessage(error)}`;
    }
    if (performance.now() > deadlineMs) throw new Error(`gave up waiting for ${what}${cause}`);
    await sleep(POLL_MS);
  }
}
