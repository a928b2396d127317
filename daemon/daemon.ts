import { formatAddress, formatPrefix } from '../protocols/core/address.ts';
import type { Action, Engine, Needs, RouteAction } from '../protocols/core/engine.ts';
import { seededRandom } from '../protocols/core/random.ts';
import type { Config } from './config/config.ts';
import { answer } from './control/answers.ts';
import { ControlServer } from './control/server.ts';
import { EngineRunner } from './engine-runner.ts';
import { createEngine } from './engines.ts';
import { errorMessage } from './failure.ts';
import { TABLES } from './fib/plan.ts';
import { Reconciler } from './fib/reconciler.ts';
import { KernelFollower } from './kernel-follower.ts';
import { Netlink, NetlinkFamily } from './linux/netlink.ts';
import { Nl80211 } from './linux/nl80211.ts';
import { requireNetAdmin } from './linux/privileges.ts';
import { readNeighborsAt } from './linux/proc-net.ts';
import { KernelRouting } from './linux/routes.ts';
import { Sysctls } from './linux/sysctls.ts';
import { claimPort } from './linux/udp.ts';
import { LoadMeter } from './load/meter.ts';
import type { Log } from './log.ts';
import { MeshInterfaces } from './mesh-interfaces.ts';
import { Catcher } from './on-demand/catcher.ts';
import { Optimiser } from './optimiser.ts';
import { DriverFeedback } from './use/driver-feedback.ts';
import { UseWatcher } from './use/use-watcher.ts';

/** Connects an engine to the machine. */
export class Daemon {
  private readonly netlink = new Netlink(NetlinkFamily.route);
  private readonly sysctls = new Sysctls();
  private readonly optimiser = new Optimiser();
  private readonly engine: Engine;
  private readonly runner: EngineRunner;
  private readonly interfaces: MeshInterfaces;
  private readonly reconciler: Reconciler;
  private readonly meter: LoadMeter | undefined;
  private catcher: Catcher | undefined;
  /** What undoes each step of `start` that has begun. */
  private readonly undoSteps: (() => void | Promise<void>)[] = [];

  constructor(
    private readonly config: Config,
    private readonly log: Log,
  ) {
    this.engine = createEngine(config.protocol, config, seededRandom(Math.random() * 2 ** 32));
    this.runner = new EngineRunner(this.engine, (action) => this.perform(action));
    const { dispatch } = this.runner;
    const { netlink, sysctls, engine } = this;
    this.interfaces = new MeshInterfaces(config.mesh, engine, netlink, sysctls, log, dispatch);
    this.reconciler = new Reconciler(new KernelRouting(netlink), log);
    if (engine.needs.load) {
      this.meter = new LoadMeter(this.interfaces, engine.ports, log, (sample) =>
        dispatch({ type: 'load', sample }),
      );
    }
  }

  /** Call `stop` afterwards, even if this fails. */
  async start(): Promise<void> {
    const { config, engine, interfaces, reconciler, meter, sysctls, undoSteps } = this;
    // What can be refused comes first, before anything on the machine is changed.
    requireNetAdmin();
    for (const port of engine.ports) claimPort(port);
    const subject = { protocol: config.protocol, reports: engine.reports, interfaces, meter };
    const server = await ControlServer.listen(config.socket, (request) => answer(request, subject));
    undoSteps.push(() => server.close());
    if (engine.needs.packets) this.openCatcher();
    if (engine.needs.use) await this.watchUse(engine.needs.use);

    undoSteps.push(() => sysctls.restore());
    sysctls.prepareHost(interfaces.names);
    undoSteps.push(() => interfaces.close());
    undoSteps.push(() => reconciler.stop());
    await reconciler.start();
    undoSteps.push(() => meter?.stop());
    undoSteps.push(() => this.runner.stop());
    const devices = this.catcher ? [interfaces, this.catcher] : [interfaces];
    const follower = new KernelFollower(this.netlink.port, devices, reconciler, this.log);
    undoSteps.push(() => follower.stop());
    await follower.start();
    await meter?.start();
  }

  /** Leaves the machine as it was found. Resolves with whether all of that went well. */
  async stop(): Promise<boolean> {
    let clean = true;
    for (const undo of this.undoSteps.splice(0).reverse()) {
      try {
        await undo();
      } catch (error) {
        this.log.error(`cannot clean up: ${errorMessage(error)}`);
        clean = false;
      }
    }
    return clean;
  }

  private openCatcher(): void {
    const { netlink, interfaces, reconciler, sysctls, log, runner } = this;
    const machine = { netlink, interfaces, reconciler, sysctls };
    const catcher = (this.catcher = new Catcher(machine, this.engine.needs.tunnel, log, (packet) =>
      runner.dispatch({ type: 'no-route', packet }),
    ));
    this.undoSteps.push(() => catcher.close());
  }

  private async watchUse(by: NonNullable<Needs['use']>): Promise<void> {
    const { engine, interfaces, log } = this;
    const { dispatch } = this.runner;
    const nl80211 = new Nl80211(new Netlink(NetlinkFamily.generic));
    const feedback = new DriverFeedback(nl80211, readNeighborsAt, (nextHop) =>
      dispatch({ type: 'frame-lost', nextHop }),
    );
    const watcher = await UseWatcher.start(
      by,
      interfaces.names,
      engine.ports,
      log,
      (destination, traffic) => {
        dispatch({ type: 'route-in-use', destination, traffic });
        for (const local of interfaces.active) void feedback.poll(local, performance.now());
      },
    );
    this.undoSteps.push(() => watcher?.stop());
  }

  private perform(action: Action): void {
    switch (action.type) {
      case 'send':
        if (action.port === this.engine.needs.tunnel?.port) this.optimiser.countPacket();
        this.interfaces.send(action);
        break;
      case 'set-route':
      case 'remove-route':
        this.changeRoute(action);
        break;
      case 'deliver':
        this.optimiser.countPacket();
        this.catcher?.perform(action);
        break;
      case 'release':
      case 'reject':
        this.catcher?.perform(action);
        break;
      case 'log':
        this.log[action.level](action.message);
        break;
    }
  }

  private changeRoute(action: RouteAction): void {
    const { traffic, prefix } = action;
    const table = TABLES[traffic];
    const nextHop = action.type === 'set-route' ? action.nextHop : undefined;
    const local = nextHop && this.interfaces.get(nextHop.interface);
    const route = `route to ${formatPrefix(prefix)} for ${traffic} traffic`;
    if (local) {
      const via = { address: nextHop.address, deviceIndex: local.index, source: local.address };
      this.reconciler.set({
        table,
        prefix,
        via,
        isAnnounced: 'isAnnounced' in action && action.isAnnounced,
      });
      this.log.debug(`${route} is via ${formatAddress(via.address)} on ${local.name}`);
    } else {
      this.reconciler.remove(table, prefix);
      this.log.debug(`${route} is gone`);
    }
  }
}
