import type { Action, Engine, Event } from './engine.ts';

/** An engine inside another. It has a deadline of its own, which the outer one must keep. */
export class NestedEngine<Inner extends Engine = Engine> {
  deadlineMs = Infinity;

  constructor(readonly engine: Inner) {}

  /** Whether it keeps track of every node now, with traffic or without. */
  get isProactive(): boolean {
    const { needs, reports } = this.engine;
    return !needs.packets || reports.summary().mode?.name === 'proactive';
  }

  isDue(nowMs: number): boolean {
    return this.deadlineMs <= nowMs;
  }

  tell(event: Event, nowMs: number): readonly Action[] {
    const { actions, deadlineMs } = this.engine.handle(event, nowMs);
    this.deadlineMs = deadlineMs;
    return actions;
  }
}
