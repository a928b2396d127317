/** However large the mesh, making one kind of answer takes at most this share of the time. */
const MAX_SHARE_OF_TIME = 0.02;

/** Lets all the clients that ask at about the same time share one answer. */
export class Memo<T> {
  private readonly answers = new Map<number, { value: T; untilMs: number }>();

  constructor(private readonly freshMs: number) {}

  get(key: number, make: () => T): T {
    const startMs = performance.now();
    for (const [old, { untilMs }] of this.answers) if (untilMs <= startMs) this.answers.delete(old);
    const kept = this.answers.get(key);
    if (kept) return kept.value;

    const value = make();
    const keepMs = Math.max(this.freshMs, (performance.now() - startMs) / MAX_SHARE_OF_TIME);
    this.answers.set(key, { value, untilMs: startMs + keepMs });
    return value;
  }
}
