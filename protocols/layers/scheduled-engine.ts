import type { TransmitScheduler } from '../core/air/scheduler.ts';
import type { Action, Engine, Event, Needs, Step } from '../core/engine.ts';
import { amendSummary, type Reports } from '../core/reports.ts';

/** The outermost layer of a node: every control packet passes its scheduler, as it will go on the air. */
export class ScheduledEngine implements Engine {
  readonly ports: readonly number[];
  readonly needs: Needs;
  readonly reports: Reports;

  constructor(
    private readonly inner: Engine,
    private readonly scheduler: TransmitScheduler,
  ) {
    this.ports = inner.ports;
    this.needs = inner.needs;
    this.reports = amendSummary(inner.reports, { counters: scheduler.counters });
  }

  handle(event: Event, nowMs: number): Step {
    const { inner, scheduler, needs } = this;
    if (event.type === 'interface-up') scheduler.addInterface(event.interface);
    const actions: Action[] = scheduler.deadlineMs <= nowMs ? scheduler.flush(nowMs) : [];
    const step = inner.handle(event, nowMs);
    for (const action of step.actions) {
      const isControl = action.type === 'send' && action.port !== needs.tunnel?.port;
      if (!isControl || scheduler.admit(action, nowMs)) actions.push(action);
    }
    return { actions, deadlineMs: Math.min(step.deadlineMs, scheduler.deadlineMs) };
  }
}
