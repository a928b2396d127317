import type { Address } from './address.ts';
import type { Mismatches } from './mismatches.ts';

/** Floods from before a restart have died down by then. */
const GRACE_MS = 5000;
/** Further than any flood of ours lags behind the latest. */
const MAX_LAG = 1024;

/** Finds a distant node that has our address, by floods in our name that we never numbered. */
export class DuplicateAddressDetector {
  private startMs: number | undefined;

  constructor(private readonly mismatches: Mismatches) {}

  /** An interface has come up. */
  start(nowMs: number): void {
    this.startMs = nowMs;
  }

  /** A flood has come in our name. Its number and our latest are of 16 bits. */
  check(own: Address, number: number, latest: number, nowMs: number): void {
    const isOurs = ((latest - number) & 0xffff) < MAX_LAG;
    if (!isOurs && nowMs >= (this.startMs ?? Infinity) + GRACE_MS) {
      this.mismatches.noteDuplicateAddress(own, nowMs);
    }
  }
}
