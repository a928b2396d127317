/** Runs a job on request, never twice at once. Requests during a run are met by one more run. */
export class SerialTask {
  private tail: Promise<void> = Promise.resolve();
  private waiting = false;

  constructor(private readonly job: () => Promise<void>) {}

  /** Settles with a run that starts after this call. */
  run(): Promise<void> {
    if (!this.waiting) {
      this.waiting = true;
      this.tail = this.idle().then(() => {
        this.waiting = false;
        return this.job();
      });
    }
    return this.tail;
  }

  /** Resolves when the runs requested so far are over, however they ended. */
  idle(): Promise<void> {
    return this.tail.catch(() => undefined);
  }
}
