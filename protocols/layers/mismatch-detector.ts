import type { DatagramEvent, Engine, Event, Needs, Step } from '../core/engine.ts';
import { LogBuffer } from '../core/log-buffer.ts';
import { Mismatches, speaksOtherProtocol } from '../core/mismatches.ts';
import { amendSummary, type Reports } from '../core/reports.ts';
import { isSealed } from './auth/wire.ts';

/** Says who is heard but cannot be understood. For that it listens on other protocols' ports too. */
export class MismatchDetector implements Engine {
  readonly ports: readonly number[];
  readonly needs: Needs;
  readonly reports: Reports;
  private readonly foreignProtocols: ReadonlyMap<number, string>;
  private readonly logBuffer = new LogBuffer();
  private readonly mismatches = new Mismatches(this.logBuffer);

  constructor(
    private readonly inner: Engine,
    protocolsByPort: ReadonlyMap<number, string>,
  ) {
    this.foreignProtocols = new Map(
      [...protocolsByPort].filter(([port]) => !inner.ports.includes(port)),
    );
    this.ports = [...inner.ports, ...this.foreignProtocols.keys()];
    this.needs = inner.needs;
    this.reports = amendSummary(inner.reports, { mismatches: this.mismatches });
  }

  handle(event: Event, nowMs: number): Step {
    const { byNeighbor } = this.mismatches;
    byNeighbor.expire(nowMs);
    const problem = event.type === 'datagram' && this.problemWith(event);
    if (problem) this.mismatches.note(event.source, problem, nowMs);
    if (event.type === 'duplicate-address')
      this.mismatches.noteDuplicateAddress(event.address, nowMs);
    const step = this.inner.handle(problem ? { type: 'deadline' } : event, nowMs);
    if (byNeighbor.deadlineMs === Infinity) return step;
    return {
      actions: [...this.logBuffer.drain(), ...step.actions],
      deadlineMs: Math.min(step.deadlineMs, byNeighbor.deadlineMs),
    };
  }

  private problemWith({ port, payload }: DatagramEvent): string | undefined {
    if (isSealed(payload)) return 'has a key, and this node has none; see "key_file" in [security]';
    const protocol = this.foreignProtocols.get(port);
    return protocol && speaksOtherProtocol(protocol);
  }
}
