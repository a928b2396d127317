import type { Engine, Event, Needs, Step } from './engine.ts';
import { Logbook } from './logbook.ts';
import { Mismatches } from './mismatches.ts';
import { amendSummary, type Reports } from './reports.ts';

/** Listens on the ports of the protocols that an engine does not run, and says who speaks them. */
export class Lookout implements Engine {
  readonly ports: readonly number[];
  readonly needs: Needs;
  readonly reports: Reports;
  private readonly strangers: ReadonlyMap<number, string>;
  private readonly logbook = new Logbook();
  private readonly mismatches = new Mismatches(this.logbook);

  constructor(
    private readonly inner: Engine,
    protocolsByPort: ReadonlyMap<number, string>,
  ) {
    this.strangers = new Map([...protocolsByPort].filter(([port]) => !inner.ports.includes(port)));
    this.ports = [...inner.ports, ...this.strangers.keys()];
    this.needs = inner.needs;
    this.reports = amendSummary(inner.reports, ({ mismatches }) => ({
      mismatches: [...mismatches, ...this.mismatches.report()],
    }));
  }

  handle(event: Event, nowMs: number): Step {
    const { byNeighbor } = this.mismatches;
    byNeighbor.expire(nowMs);
    const protocol = event.type === 'datagram' && this.strangers.get(event.port);
    if (protocol) {
      const problem = `speaks ${protocol}, which this node does not; compare "protocol" in [mesh]`;
      this.mismatches.note(event.source, problem, nowMs);
    }
    const step = this.inner.handle(protocol ? { type: 'deadline' } : event, nowMs);
    if (byNeighbor.deadlineMs === Infinity) return step;
    return {
      actions: [...this.logbook.drain(), ...step.actions],
      deadlineMs: Math.min(step.deadlineMs, byNeighbor.deadlineMs),
    };
  }
}
