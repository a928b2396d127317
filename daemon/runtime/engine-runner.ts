import type { Action, Engine, Event } from '../../protocols/core/engine.ts';
import { HeapKeeper } from './heap-keeper.ts';
import { Optimiser } from './optimiser.ts';

/** A sign of life, which comes only from a step that the engine has finished. */
export interface Heartbeat {
  readonly intervalMs: number;
  beat(): void;
}

/** Runs an engine on the monotonic clock. */
export class EngineRunner {
  private readonly heap = new HeapKeeper();
  private readonly optimiser = new Optimiser('baseline');
  private timer: NodeJS.Timeout | undefined;
  private deadlineMs = Infinity;
  private beatMs = 0;
  private stopped = false;

  constructor(
    private readonly engine: Engine,
    private readonly perform: (action: Action) => void,
    private readonly heartbeat: Heartbeat,
  ) {}

  readonly dispatch = (event: Event): void => {
    if (this.stopped) return;
    const nowMs = performance.now();
    const step = this.engine.handle(event, nowMs);
    for (const action of step.actions) this.perform(action);
    this.heap.countEvent();
    this.optimiser.countTask();
    if (nowMs >= this.beatMs) {
      this.beatMs = nowMs + this.heartbeat.intervalMs;
      this.heartbeat.beat();
    }

    const deadlineMs = Math.min(step.deadlineMs, this.beatMs);
    if (deadlineMs === this.deadlineMs) return;
    this.deadlineMs = deadlineMs;
    clearTimeout(this.timer);
    // Timers count whole milliseconds, and would otherwise fire just too early half the time.
    if (deadlineMs < Infinity)
      this.timer = setTimeout(this.wake, Math.ceil(deadlineMs - nowMs) + 1);
  };

  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
  }

  private readonly wake = (): void => {
    this.deadlineMs = Infinity;
    this.dispatch({ type: 'deadline' });
  };
}
