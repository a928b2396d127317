import type { Address } from '../../protocols/core/address.ts';
import { type NextHop, USE_INTERVAL_MS } from '../../protocols/core/engine.ts';
import type { Nl80211 } from '../linux/nl80211.ts';

/** A radio with nothing to report is asked again after this time. It may have joined a cell. */
const REST_MS = 60_000;
/** Counts from before a pause in the traffic say nothing about the link as it is now. */
const STALE_MS = 2000;
const MAX_REPORTS = 8;

interface Radio {
  readonly failures: ReadonlyMap<string, number>;
  readonly askedMs: number;
  readonly nextMs: number;
}

/** Reports the frames that a Wi-Fi driver gave up on, where it counts them for each neighbour. */
export class DriverFeedback {
  private readonly radios = new Map<string, Radio>();

  constructor(
    private readonly nl80211: Pick<Nl80211, 'readTxFailures'>,
    private readonly addressesAt: (device: string, mac: string) => Address[],
    private readonly onLoss: (nextHop: NextHop) => void,
  ) {}

  /** Call it while there is traffic, as often as you like. */
  async poll({ name, index }: { name: string; index: number }, nowMs: number): Promise<void> {
    const before = this.radios.get(name);
    if (before && nowMs < before.nextMs) return;
    this.radios.set(name, { failures: new Map(), askedMs: nowMs, nextMs: nowMs + REST_MS });

    // Wired interfaces, and kernels without Wi-Fi, answer with an error.
    const failures = await this.nl80211.readTxFailures(index).catch(() => undefined);
    if (!failures || failures.size === 0 || areTotals([...failures.values()])) return;
    this.radios.set(name, { failures, askedMs: nowMs, nextMs: nowMs + USE_INTERVAL_MS / 2 });
    if (!before || nowMs - before.askedMs > STALE_MS) return;

    for (const [mac, count] of failures) {
      const lost = Math.min(count - (before.failures.get(mac) ?? count), MAX_REPORTS);
      if (lost <= 0) continue;
      for (const address of this.addressesAt(name, mac)) {
        for (let frame = 0; frame < lost; frame++) this.onLoss({ interface: name, address });
      }
    }
  }
}

/** The Pi's own driver gives the whole interface's count for every neighbour. */
function areTotals(counts: readonly number[]): boolean {
  return counts.length > 1 && counts.every((count) => count > 0 && count === counts[0]);
}
