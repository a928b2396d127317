import { errorMessage } from './failure.ts';
import type { Log } from './log.ts';

/** What undoes each step that has begun. */
export class UndoStack {
  private readonly steps: (() => void | Promise<void>)[] = [];

  constructor(private readonly log: Log) {}

  push(step: () => void | Promise<void>): void {
    this.steps.push(step);
  }

  /** The latest first, and all of them whatever fails. Resolves with whether all went well. */
  async unwind(): Promise<boolean> {
    let clean = true;
    for (const undo of this.steps.splice(0).reverse()) {
      try {
        await undo();
      } catch (error) {
        this.log.error(`cannot clean up: ${errorMessage(error)}`);
        clean = false;
      }
    }
    return clean;
  }
}
