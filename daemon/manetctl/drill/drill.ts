/** `manetctl drill`: check, run and collect. The nodes run the drill themselves; this only orders it and watches. */
import { setTimeout as sleep } from 'node:timers/promises';
import { errorMessage, Failure, printable } from '../../base/failure.ts';
import { count } from '../../base/plural.ts';
import { TokenFile } from '../../config/token-file.ts';
import { type DrillStatus, lengthOf, type Order, type Presence } from '../../model/drill.ts';
import { query } from '../client.ts';
import { formatJson, type GlobalOptions } from '../show.ts';
import { collect } from './collect.ts';
import { DrillConsole } from './console.ts';
import { orderOf } from './order.ts';
import { type Plan, readPlan } from './plan.ts';
import { Results } from './results.ts';
import * as view from './views.ts';

const POLL_MS = 500;
/** systemd brings a daemon back well within this. */
const DAEMON_PATIENCE_MS = 20_000;
/** After a drill, the nodes' own routes must first be found again. */
const COLLECT_PATIENCE_MS = { run: 30_000, collect: 15_000 };

export class Drill {
  private readonly console: DrillConsole;

  constructor(private readonly options: GlobalOptions) {
    this.console = new DrillConsole(options.json ?? false);
  }

  async check(file: string): Promise<void> {
    const { order, nodes } = await this.prepare(readPlan(file));
    if (this.options.json) console.log(formatJson({ nodes, durationS: lengthOf(order) }, 2));
  }

  async run(file: string, directory: string): Promise<void> {
    const [plan, results] = [readPlan(file), new Results(directory)];
    results.requireUnused();
    const { order } = await this.prepare(plan);
    results.create();
    await query(this.options.socket, { token: this.token, command: 'drill-start', order });
    results.saveOrder(order);
    await this.watch(order, directory);
    await this.bringHome(order, results, COLLECT_PATIENCE_MS.run);
  }

  async collect(directory: string): Promise<void> {
    const results = new Results(directory);
    const status = await query(this.options.socket, { command: 'drill-status' });
    const saved = results.readOrder();
    const order = saved ?? status.order;
    if (!order) throw new Failure('this node knows of no drill; try one that took part');
    if (status.state === 'running' && status.order?.id === order.id)
      throw new Failure(
        'the drill is still running: wait for it, or end it with "manetctl drill stop"',
      );
    if (!saved) {
      results.requireUnused();
      results.create();
      results.saveOrder(order);
    }
    await this.bringHome(order, results, COLLECT_PATIENCE_MS.collect);
  }

  /** It changes when the daemon starts again. */
  private get token(): string {
    return new TokenFile(this.options.socket).read();
  }

  private async prepare(plan: Plan): Promise<{ order: Order; nodes: Presence[] }> {
    this.console.progress('Calling the nodes.', '');
    const call = await query(this.options.socket, { token: this.token, command: 'drill-call' });
    this.console.say(`\n${view.rollCallView(plan, call.nodes)}\n`);
    const order = orderOf(plan, call);
    this.console.say(view.scheduleView(order));
    return { order, nodes: call.nodes };
  }

  /** Ctrl-C stops the drill everywhere, and a second one leaves at once. */
  private async watch(order: Order, directory: string): Promise<void> {
    const { socket } = this.options;
    const stop = (): void => {
      this.console.say('Stopping the drill. Press Ctrl-C again to leave without its results.');
      query(socket, { token: this.token, command: 'drill-stop' }).catch(() => undefined);
    };
    process.once('SIGINT', stop).on('SIGHUP', () => undefined);
    this.console.say('');
    const endMs = performance.now() + 1000 * lengthOf(order);
    for (let heardMs = performance.now(), wasLost = false; ;) {
      await sleep(POLL_MS);
      let status: DrillStatus;
      try {
        status = await query(socket, { command: 'drill-status' });
      } catch (error) {
        wasLost = true;
        if (performance.now() - heardMs < DAEMON_PATIENCE_MS) continue;
        throw new Failure(
          `${errorMessage(error)}. The other nodes end the drill by themselves; afterwards, on any ` +
            `node, run: sudo manetctl drill collect --output ${directory}`,
        );
      }
      heardMs = performance.now();
      if (status.elapsedS !== null && status.order?.id === order.id) {
        const left = view.formatDuration(lengthOf(order) - status.elapsedS);
        const detail = `${left} left, on ${view.describeJoined(status)}`;
        this.console.progress(view.describeMoment(order, status.elapsedS), detail);
        // A daemon that has started again does not know of the drill until its neighbours tell it.
      } else if (!wasLost || heardMs > endMs) break;
    }
    process.off('SIGINT', stop);
  }

  private async bringHome(order: Order, results: Results, patienceMs: number): Promise<void> {
    const { socket, json } = this.options;
    const { id, nodes } = order;
    const { added, problems, unreached } = await collect(
      order,
      results,
      (node, offset) =>
        query(socket, { token: this.token, command: 'drill-fetch', id, node, offset }),
      patienceMs,
      (left) => this.console.progress('Collecting the recordings.', `${left} to go`),
    );
    const report = added > 0 || !results.hasReport ? results.report(order, problems) : undefined;
    const absences = nodes.flatMap((node) => {
      const problem = problems.get(node.address);
      return problem === undefined ? [] : `${view.describeNode(node)}: ${problem}`;
    });
    const trouble = report?.drill ? report.problems : absences.concat(report?.problems ?? []);
    for (const problem of trouble) console.error(`manetctl: ${printable(problem)}`);
    if (report && !report.drill) throw new Failure('no recording has come, so there is no report');

    const verdict = report?.drill?.flows?.verdict ?? [];
    const again = `sudo manetctl drill collect --output ${results.directory}`;
    const lines = [
      ...verdict,
      report ? `The report is ${report.files[0] ?? ''}.` : 'Nothing new has come.',
      ...(unreached.length > 0
        ? [`For the ${count(unreached.length, 'recording')} still out there, run: ${again}`]
        : []),
    ];
    this.console.say(`\n${lines.map(printable).join('\n')}`);
    if (json) {
      const { files = [], drill } = report ?? {};
      console.log(
        formatJson(
          { id, files, verdict, flows: drill?.flows?.rows ?? [], unreached, problems: trouble },
          2,
        ),
      );
    }
  }
}
