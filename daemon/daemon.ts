import {
  type Address,
  formatAddress,
  formatPrefix,
  type Prefix,
} from '../protocols/core/address.ts';
import type {
  Action,
  Engine,
  RecordsAction,
  RouteAction,
  UseKey,
} from '../protocols/core/engine.ts';
import { IP_AND_UDP_BYTES } from '../protocols/core/ipv4.ts';
import { seededRandom } from '../protocols/core/random.ts';
import { createEngine, metricOf } from '../protocols/engines.ts';
import type { NodeService } from '../protocols/layers/node-service.ts';
import type { Log } from './base/log.ts';
import { UndoStack } from './base/undo-stack.ts';
import type { Config } from './config/config.ts';
import type { HmacKeyring } from './config/keyring.ts';
import { deleteLeftover } from './linux/nftables.ts';
import type { Nl80211 } from './linux/nl80211.ts';
import { readNeighborsAt } from './linux/proc-net.ts';
import { KernelRouting } from './linux/routes.ts';
import { driverOf } from './linux/sysfs.ts';
import { claimPort } from './linux/udp.ts';
import { type Finding, problem } from './model/finding.ts';
import type { ControlTraffic, DaemonView } from './northbound/daemon-view.ts';
import type { EventFeed } from './northbound/events.ts';
import { statusLine } from './northbound/status-line.ts';
import { EngineRunner } from './runtime/engine-runner.ts';
import { Optimiser } from './runtime/optimiser.ts';
import type { SystemdNotifier } from './runtime/systemd-notifier.ts';
import { TABLES } from './southbound/fib/plan.ts';
import { Reconciler } from './southbound/fib/reconciler.ts';
import { preferredSource } from './southbound/fib/source.ts';
import type { Host } from './southbound/host.ts';
import { HostChecker } from './southbound/host-checker.ts';
import { KernelFollower } from './southbound/kernel-follower.ts';
import { LoadMeter } from './southbound/load/meter.ts';
import { LOAD_TABLE } from './southbound/load/nftables-source.ts';
import { type ActiveInterface, MeshInterfaces } from './southbound/mesh-interfaces.ts';
import { NoRouteTrap } from './southbound/on-demand/no-route-trap.ts';
import { Uplink } from './southbound/uplink.ts';
import { DriverFeedback } from './southbound/use/driver-feedback.ts';
import { USE_TABLE, UseWatcher } from './southbound/use/use-watcher.ts';

/** What a daemon reports to. It outlasts a reload. */
export interface DaemonOutputs {
  readonly systemd: SystemdNotifier;
  readonly log: Log;
  readonly events: EventFeed;
  readonly sent: ControlTraffic;
  readonly services: { readonly node: NodeService; perform(action: RecordsAction): void };
}

/** Connects an engine to the machine, under one configuration. */
export class Daemon {
  private readonly optimiser = new Optimiser('optimising');
  private readonly log: Log;
  private readonly metric: DaemonView['metric'];
  private readonly engine: Engine;
  private readonly runner: EngineRunner;
  private readonly interfaces: MeshInterfaces;
  private readonly reconciler: Reconciler;
  private readonly checker: HostChecker;
  private readonly statistics: Nl80211 | undefined;
  private readonly meter: LoadMeter | undefined;
  private readonly undo: UndoStack;
  private trap: NoRouteTrap | undefined;
  private useWatcher: UseWatcher | undefined;
  private leavesRoutes = false;

  constructor(
    private readonly config: Config,
    private readonly host: Host,
    private readonly keyring: HmacKeyring | undefined,
    private readonly outputs: DaemonOutputs,
  ) {
    const { systemd, log } = outputs;
    this.log = log;
    const random = seededRandom(Math.random() * 2 ** 32);
    const engine = createEngine(config.protocol, config, random, keyring, outputs.services.node);
    this.engine = engine;
    this.metric = metricOf(config);
    this.runner = new EngineRunner(engine, (action) => this.perform(action), {
      intervalMs: systemd.beatIntervalMs,
      beat: () => systemd.beat(statusLine(this.view)),
    });
    const { dispatch } = this.runner;
    const mesh = { ...config.mesh, wired: config.wired };
    this.interfaces = new MeshInterfaces(mesh, engine, host, log, dispatch);
    const kernel = new KernelRouting(host.netlink);
    this.reconciler = new Reconciler(kernel, this.interfaces, log, config.clients?.interface);
    this.checker = new HostChecker(config, this.reconciler, log);
    this.statistics = config.radioStatistics ? host.nl80211 : undefined;
    if (engine.needs.load) {
      this.meter = new LoadMeter(this.interfaces, engine.ports, this.statistics, log, (sample) =>
        dispatch({ type: 'load', sample }),
      );
    }
    this.undo = new UndoStack(log);
  }

  get view(): DaemonView {
    const { config, engine, interfaces, meter } = this;
    return {
      protocol: config.protocol,
      metric: this.metric,
      seeksRoutes: engine.needs.packets ?? false,
      keys: this.keyring?.size ?? 0,
      reports: engine.reports,
      interfaces,
      meter,
      sent: this.outputs.sent,
      tell: (event) => {
        if (event.type === 'client-subnet')
          this.trap?.networks.serve(config.olsr.announce.concat(event.subnet ?? []));
        this.runner.dispatch(event);
      },
    };
  }

  get problems(): Finding[] {
    const { host, interfaces, reconciler, checker } = this;
    const cure = 'see "journalctl -u manetd"';
    const of = (check: Finding['check'], text: string | undefined): Finding[] =>
      text === undefined ? [] : [problem(check, text, cure)];
    return [
      ...of('cell', host.radio?.trouble.problem),
      ...interfaces.problems.flatMap((text) => of('interface', text)),
      ...of('routes', reconciler.trouble.problem),
      ...checker.findings.filter(({ verdict }) => verdict === 'problem'),
    ];
  }

  /** The first step of starting. Call `stop` afterwards, even if a step fails. */
  claimPorts(): void {
    for (const port of this.engine.ports) this.undo.push(claimPort(port));
  }

  async start(): Promise<void> {
    const { engine, host, interfaces, reconciler, checker, meter, runner, undo } = this;
    if (engine.needs.packets) this.openTrap();
    if (engine.needs.use) await this.watchUse(engine.needs.use);
    else await deleteLeftover(USE_TABLE);
    if (!meter) await deleteLeftover(LOAD_TABLE);

    host.sysctls.prepareHost(interfaces.names);
    undo.push(() => interfaces.close());
    undo.push(() => (this.leavesRoutes ? reconciler.handOver() : reconciler.stop()));
    await reconciler.start();
    undo.push(() => meter?.stop());
    undo.push(() => checker.stop());
    checker.start();
    const sources = { refresh: () => this.reviseSources() };
    const devices = [
      this.watchUplink(),
      host.radio,
      interfaces,
      sources,
      this.trap,
      checker,
    ].filter((part) => part !== undefined);
    const follower = new KernelFollower(host.netlink.port, devices, reconciler, this.log);
    undo.push(() => follower.stop());
    await follower.start();
    await meter?.start();
    // With no interface, nothing else would set the engine's clock going.
    runner.dispatch({ type: 'deadline' });
  }

  /** Resolves with whether all went well. */
  stop(routes: 'remove-routes' | 'leave-routes'): Promise<boolean> {
    this.leavesRoutes = routes === 'leave-routes';
    this.runner.stop();
    return this.undo.unwind();
  }

  private openTrap(): void {
    const { host, interfaces, reconciler, log, runner } = this;
    const machine = { netlink: host.netlink, sysctls: host.sysctls, interfaces, reconciler };
    const trap = (this.trap = new NoRouteTrap(machine, this.engine.needs.tunnel, log, (packet) =>
      runner.dispatch({ type: 'no-route', packet }),
    ));
    this.undo.push(() => trap.close());
    trap.networks.serve(this.config.olsr.announce);
  }

  private watchUplink(): Uplink | undefined {
    const { config, host, log, runner } = this;
    if (!config.olsr.announce.some(({ length }) => length === 0)) return undefined;
    const uplink = new Uplink(new KernelRouting(host.netlink), config.uplinkCheck, log, (isUp) =>
      runner.dispatch({ type: 'uplink', isUp }),
    );
    this.undo.push(() => uplink.stop());
    return uplink;
  }

  private async watchUse(by: UseKey): Promise<void> {
    const { engine, interfaces, statistics, log } = this;
    const { dispatch } = this.runner;
    const feedback =
      statistics &&
      new DriverFeedback({ nl80211: statistics, driverOf, addressesAt: readNeighborsAt }, dispatch);
    this.undo.push(() => feedback?.stop());
    this.useWatcher = await UseWatcher.start(by, interfaces.names, engine.ports, log, (event) => {
      dispatch(event);
      feedback?.follow(interfaces.active);
    });
    this.undo.push(() => this.useWatcher?.stop());
    if (!this.useWatcher) dispatch({ type: 'use-unseen' });
  }

  private perform(action: Action): void {
    switch (action.type) {
      case 'send':
        if (action.port === this.engine.needs.tunnel?.port) this.optimiser.countTask();
        else this.countControl(action.payload);
        this.interfaces.send(action);
        break;
      case 'set-route':
      case 'remove-route':
        this.changeRoute(action);
        this.outputs.events.route(action);
        break;
      case 'deliver':
      case 'encapsulate':
        this.optimiser.countTask();
        this.trap?.perform(action);
        break;
      case 'release':
      case 'reject':
      case 'catch-networks':
        this.trap?.perform(action);
        break;
      case 'records-changed':
      case 'fetch-records':
        this.outputs.services.perform(action);
        break;
      case 'watch-use':
        this.useWatcher?.watchBy(action.by);
        break;
      case 'log':
        this.log[action.level](action.message);
        if (action.level === 'debug') this.outputs.events.log(action.level, action.message);
        break;
    }
  }

  private countControl(payload: Uint8Array): void {
    const { sent } = this.outputs;
    sent.packets++;
    sent.bytes += IP_AND_UDP_BYTES + payload.length;
  }

  private sourceFor(exit: ActiveInterface, destination: Prefix): Address {
    const isOnDemand = this.engine.needs.use === 'destinations';
    return preferredSource(exit, destination, this.interfaces.active, isOnDemand);
  }

  /** When a radio comes or goes, the routes over a cable keep their next hops but not their source. */
  private reviseSources(): void {
    const { active } = this.interfaces;
    this.reconciler.reviseSources((deviceIndex, destination) => {
      const exit = active.find(({ index }) => index === deviceIndex);
      return exit && this.sourceFor(exit, destination);
    });
  }

  private changeRoute(action: RouteAction): void {
    const { traffic, prefix } = action;
    const table = TABLES[traffic];
    const nextHop = action.type === 'set-route' ? action.nextHop : undefined;
    const local = nextHop && this.interfaces.get(nextHop.interface);
    const route = `route to ${formatPrefix(prefix)} for ${traffic} traffic`;
    if (local) {
      const source = this.sourceFor(local, prefix);
      const via = { address: nextHop.address, deviceIndex: local.index, source };
      this.reconciler.set({
        table,
        prefix,
        via,
        isAnnounced: 'isAnnounced' in action && action.isAnnounced,
      });
      this.checker.noteRoute(prefix);
      this.log.debug(`${route} is via ${formatAddress(via.address)} on ${local.name}`);
    } else {
      this.reconciler.remove(table, prefix);
      this.log.debug(`${route} is gone`);
    }
  }
}
