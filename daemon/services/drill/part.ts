import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { makeDirectories } from '../../base/directories.ts';
import { errorCode, errorMessage } from '../../base/failure.ts';
import { monotonicMs } from '../../base/monotonic.ts';
import { Child } from '../../linux/child.ts';
import { type Assignment, lengthOf, type Order, stepsOf } from '../../model/drill.ts';
import type { FlowFigures } from '../../model/recording-format.ts';
import { Run } from '../../northbound/record/run.ts';
import { RecordingWriter } from '../../northbound/record/writer.ts';
import type { Surroundings } from '../surroundings.ts';

const TRAFFIC_PROGRAM = `${__dirname}/manetd-traffic.cjs`;
/** For the last figures, after the last phase. */
const TRAFFIC_PATIENCE_MS = 3000;

/** This node's part in one drill. It keeps its own time, and needs no word from anyone to end. */
export class Part {
  phase: string | null = null;
  /** Resolves when the node is back on its own settings and the recording is closed, with what went wrong. */
  readonly done: Promise<string | null>;
  private readonly ending = new AbortController();
  private recording: Run | undefined;
  private problem: string | null = null;

  constructor(
    private readonly node: Pick<Surroundings, 'config' | 'view' | 'log' | 'overlay'>,
    readonly order: Order,
    private readonly self: string,
    /** By `performance.now`. */
    readonly endMs: number,
    file: string,
  ) {
    this.done = this.play(file);
  }

  /** Ends it early. */
  leave(reason: string): void {
    if (!this.ending.signal.aborted) this.problem ??= reason;
    this.ending.abort();
  }

  private async play(file: string): Promise<string | null> {
    const { node, order, endMs } = this;
    const startMs = endMs - 1000 * lengthOf(order);
    node.log.info(`taking part in a drill that ${order.leader} leads`);
    await this.record(file);
    const traffic = this.startTraffic(startMs);
    for (const step of stepsOf(order)) {
      const untilMs = startMs + 1000 * step.endS;
      if (untilMs < performance.now()) continue;
      if (!(await this.waitUntil(startMs + 1000 * step.startS))) break;
      this.phase = step.label;
      node.log.info(`the drill's phase is "${step.label}"`);
      this.recording?.add({ type: 'mark', text: step.label });
      const refusal = await node.overlay(step.phase.settings, endMs);
      if (refusal) this.leave(`it cannot run the phase "${step.label}": ${refusal}`);
    }
    const isWhole = await this.waitUntil(endMs);
    this.ending.abort();
    await node.overlay(undefined);
    this.phase = null;
    if (isWhole) await Promise.race([traffic?.ended, sleep(TRAFFIC_PATIENCE_MS)]);
    await traffic?.stop();
    await this.closeRecording();
    const why = this.problem === null ? '' : ` (${this.problem})`;
    node.log.info(`the drill is over${why}; running ${node.config.protocol}`);
    return this.problem;
  }

  /** False if the drill has ended first. */
  private waitUntil(timeMs: number): Promise<boolean> {
    const delayMs = Math.max(0, timeMs - performance.now());
    return sleep(delayMs, true, { signal: this.ending.signal }).catch(() => false);
  }

  /** A node that cannot record still takes part, since the others may need it as a relay. */
  private async record(file: string): Promise<void> {
    const { node, order, self } = this;
    // Pings tie the recordings' clocks together. More of them would disturb what is measured.
    const others = order.nodes.map(({ address }) => address).filter((other) => other !== self);
    const pinged = others.includes(order.leader) ? [order.leader] : others.slice(0, 1);
    const onFull = (): void => void (this.problem ??= 'its recording reached "max_size"');
    try {
      makeDirectories(dirname(file));
      const writer = await RecordingWriter.open(file, 'new', node.config.record.maxBytes, node.log);
      this.recording = new Run(writer, pinged, () => node.view, onFull);
      this.recording.add({ type: 'drill', order });
      await writer.flush();
    } catch (error) {
      this.problem ??= `it cannot record (${errorCode(error) ?? errorMessage(error)})`;
    }
  }

  private async closeRecording(): Promise<void> {
    const { recording } = this;
    recording?.add({ type: 'drill-end', problem: this.problem });
    await recording?.end();
    const { trouble, loss } = recording?.writer ?? {};
    this.problem = trouble?.problem ?? loss?.problem ?? this.problem;
  }

  /** In a process of its own, so that no flow can make a HELLO late. */
  private startTraffic(startMs: number): Child | undefined {
    const { order } = this;
    const self = order.nodes.findIndex(({ address }) => address === this.self);
    const flows = order.phases.flatMap((phase) => phase.flows);
    if (!flows.some(({ from, to }) => from === self || to === self)) return undefined;
    const child = new Child(process.execPath, [TRAFFIC_PROGRAM], (line) => {
      this.recording?.add({ type: 'flow', ...(JSON.parse(line) as FlowFigures) });
      void this.recording?.writer.flush();
    });
    const assignment: Assignment = {
      order,
      self,
      startMs: monotonicMs() + startMs - performance.now(),
    };
    child.write(`${JSON.stringify(assignment)}\n`);
    void child.ended.then((cause) => {
      if (this.ending.signal.aborted || child.hasSucceeded) return;
      this.problem ??= `its traffic stopped: ${cause}`;
      this.node.log.warn(`the drill's traffic has stopped: ${cause}`);
    });
    return child;
  }
}
