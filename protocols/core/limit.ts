/** The size that a table may have. Past it new entries are refused and counted; old ones stay. */
export class Limit {
  constructor(
    readonly max: number,
    private readonly counters = { entriesRefused: 0 },
  ) {}

  /** Whether a table of this size may take one more. */
  admits(size: number): boolean {
    if (size < this.max) return true;
    this.counters.entriesRefused++;
    return false;
  }
}
