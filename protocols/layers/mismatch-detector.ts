import { Mismatches, speaksOtherProtocol } from '../core/mismatches.ts';
import { isSealed } from './auth/wire.ts';
import type { DatagramEvent, Engine, Event, Needs, Step } from '../core/engine.ts';
import { Logbook } from '../core/log-buffer.ts';
import { amendSummary, type Reports } from '../core/reports.ts';

/** Says who is heard but cannot be understood. For that it listens on other protocols' ports too. */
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
    this.reports = amendSummary(inner.reports, { mismatches: this.mismatches });
  }

  handle(event: Event, nowMs: number): Step {
    const { byNeighbor } = this.mismatches;
    byNeighbor.expire(nowMs);
    const problem = event.type === 'datagram' && this.problemWith(event);
    if (problem) this.mismatches.note(event.source, problem, nowMs);
    if (event.type === 'twin-heard') this.mismatches.noteTwin(event.address, nowMs);
    const step = this.inner.handle(problem ? { type: 'deadline' } : event, nowMs);
    if (byNeighbor.deadlineMs === Infinity) return step;
    return {
      actions: [...this.logbook.drain(), ...step.actions],
      deadlineMs: Math.min(step.deadlineMs, byNeighbor.deadlineMs),
    };
  }

  private problemWith({ port, payload }: DatagramEvent): string | undefined {
    if (isSealed(payload)) return 'has a key, and this node has none; see "key_file" in [security]';
    const protocol = this.strangers.get(port);
    return protocol && speaksOtherProtocol(protocol);
  }
}
