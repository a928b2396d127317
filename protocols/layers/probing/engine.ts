import type { Action, Engine, Event, Needs, Step } from '../../core/engine.ts';
import type { LinkLayer } from '../../core/link-layer.ts';
import { NestedEngine } from '../../core/nested-engine.ts';
import type { LinkMonitor } from '../../core/probing/link-monitor.ts';
import { PROBE_PORT, type ProbeParameters } from '../../core/probing/parameters.ts';
import { amendSummary, type Reports } from '../../core/reports.ts';
import { Prober } from './prober.ts';

/** Gives any engine a LinkMonitor, which measures links and finds broken ones without a driver's help. */
export class ProbedEngine implements Engine {
  readonly ports: readonly number[];
  readonly needs: Needs;
  readonly reports: Reports;
  private readonly prober: Prober;
  private readonly inner: NestedEngine;

  constructor(
    parameters: ProbeParameters,
    private readonly layer: LinkLayer,
    createEngine: (monitor: LinkMonitor) => Engine,
  ) {
    const prober = (this.prober = new Prober(parameters, layer));
    this.inner = new NestedEngine(createEngine(prober));
    const { ports, needs, reports } = this.inner.engine;
    this.ports = [...ports, PROBE_PORT];
    this.needs = needs;
    this.reports = amendSummary(reports, { counters: prober.counters });
  }

  handle(event: Event, nowMs: number): Step {
    const { inner, prober } = this;
    const { links } = this.layer;
    let actions: Action[] = [];
    const tell = (told: Event): void => {
      actions = actions.concat(inner.tell(told, nowMs));
    };

    if (event.type === 'datagram' && event.port === PROBE_PORT) {
      const confirmation = prober.receive(event, nowMs);
      if (confirmation) tell(confirmation);
    } else if (event.type === 'frame-lost' || event.type === 'frame-acked') {
      const verdict = prober.takeFeedback(event.nextHop, event.type === 'frame-acked', nowMs);
      if (verdict) tell(verdict);
    } else if (event.type === 'bit-rate') {
      links.get(event.nextHop)?.speed.takeFromDriver(event.kbps, nowMs);
    } else if (event.type !== 'deadline') {
      if (event.type === 'interface-up') links.addInterface(event.interface);
      if (event.type === 'interface-down') {
        prober.forgetInterface(event.name);
        links.removeInterface(event.name);
      }
      tell(event);
    }
    for (const verdict of prober.judge(nowMs)) tell(verdict);
    if (inner.isDue(nowMs)) tell({ type: 'deadline' });

    actions.push(...prober.flush(nowMs));
    return { actions, deadlineMs: Math.min(inner.deadlineMs, prober.deadlineMs) };
  }
}
