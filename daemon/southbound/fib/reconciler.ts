import { type Address, formatPrefix, type Prefix } from '../../../protocols/core/address.ts';
import { errorMessage, ignoring } from '../../base/failure.ts';
import { Condition, type Log } from '../../base/log.ts';
import { SerialTask } from '../../base/serial-task.ts';
import {
  DEFAULT_TABLE,
  type KernelRoute,
  type KernelRouting,
  type KernelRule,
  type Rules,
} from '../../linux/routes.ts';
import { makePlan, routeKey, type Surroundings, TABLES, TRANSIT_TABLE } from './plan.ts';

/** How long the routes of an earlier daemon go on forwarding, while the mesh is learnt again. */
const INHERITED_HOLD_MS = 20_000;
const RETRY_MS = 1000;

/** Holds the kernel to the wanted routes, and touches only what is ours. */
export class Reconciler {
  /** Other nodes' prefixes that get no route, because the host is on that network itself. */
  clashes: readonly Prefix[] = [];
  readonly trouble: Condition;
  private readonly wanted = new Map<number, KernelRoute>();
  private fallbacks: readonly KernelRoute[] = [];
  /** The keys of routes that we found, and that the engine has not asked for yet. */
  private readonly inherited = new Set<number>();
  private installed = new Map<number, KernelRoute>();
  private rules: Rules = { ours: [], foreign: [], isOvertaken: false };
  private foreign: readonly KernelRoute[] = [];
  private mustLook = false;
  private readonly task = new SerialTask(() => this.reconcile());
  private inheritanceTimer: NodeJS.Timeout | undefined;
  private retryTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly kernel: KernelRouting,
    private readonly mesh: { readonly active: Surroundings['interfaces'] } & Pick<
      Surroundings,
      'indexes'
    >,
    log: Log,
    private readonly clientInterface?: string,
  ) {
    this.trouble = new Condition(log);
  }

  async start(): Promise<void> {
    await this.look();
    for (const route of this.installed.values()) {
      if (!route.via) continue;
      const { prefix } = route;
      const table = route.table === TRANSIT_TABLE ? TABLES.all : route.table;
      const isAnnounced = prefix.length < 32 && route.via.address !== undefined;
      this.wanted.set(routeKey(table, prefix), { ...route, table, isAnnounced });
      this.inherited.add(routeKey(table, prefix));
    }
    this.inheritanceTimer = setTimeout(() => {
      for (const key of this.inherited) this.change(key, undefined);
    }, INHERITED_HOLD_MS);
    await this.task.run();
  }

  set(route: KernelRoute): void {
    this.change(routeKey(route.table, route.prefix), route);
  }

  /** Routes that stand wherever none is set for the same prefix. */
  setFallbacks(routes: readonly KernelRoute[]): void {
    this.fallbacks = routes;
    void this.task.run();
  }

  /**
   * Gives each route the source address that it should now have; undefined leaves it as it is.
   * The kernel hears of it at the next audit, which also finds what went with a lost address.
   */
  reviseSources(sourceOf: (deviceIndex: number, prefix: Prefix) => Address | undefined): void {
    for (const [key, route] of this.wanted) {
      const { via, prefix } = route;
      const source = via && sourceOf(via.deviceIndex, prefix);
      if (!via || source === undefined || source === via.source) continue;
      this.wanted.set(key, { ...route, via: { ...via, source } });
    }
  }

  remove(table: number, prefix: Prefix): void {
    this.change(routeKey(table, prefix), undefined);
  }

  /** Resolves once the changes so far have been put to the kernel. */
  settled(): Promise<void> {
    return this.task.idle();
  }

  /** Someone else may have changed the kernel's tables. */
  audit(): Promise<void> {
    this.mustLook = true;
    return this.task.run();
  }

  /** Removes all our routes and rules. */
  async stop(): Promise<void> {
    clearTimeout(this.inheritanceTimer);
    this.wanted.clear();
    this.fallbacks = [];
    await this.audit();
    if (this.trouble.problem) await this.audit();
    clearTimeout(this.retryTimer);
    if (this.trouble.problem) throw new Error(this.trouble.problem);
  }

  /** Stops, and leaves the routes as they are, for the next reconciler to inherit. */
  async handOver(): Promise<void> {
    clearTimeout(this.inheritanceTimer);
    await this.task.idle();
    clearTimeout(this.retryTimer);
  }

  private change(key: number, route: KernelRoute | undefined): void {
    if (route) this.wanted.set(key, route);
    else this.wanted.delete(key);
    this.inherited.delete(key);
    void this.task.run();
  }

  private async look(): Promise<void> {
    this.mustLook = false;
    const { ours, foreign } = await this.kernel.listRoutes();
    const tables = [...Object.values(TABLES), TRANSIT_TABLE, DEFAULT_TABLE];
    this.installed = new Map(
      ours
        .filter(({ table }) => tables.includes(table))
        .map((route) => [routeKey(route.table, route.prefix), route]),
    );
    this.foreign = foreign;
    this.rules = await this.kernel.listRules();
  }

  /** One refusal does not hold up the other changes. All are tried again after a fresh look. */
  private async reconcile(): Promise<void> {
    let problem: string | undefined;
    const attempt = async (what: string, change: () => Promise<void>): Promise<void> => {
      await change().catch((error: unknown) => {
        problem ??= `cannot ${what}: ${errorMessage(error)}`;
      });
    };

    if (this.mustLook) await attempt('read the routing tables', () => this.look());
    const { foreign, wanted, clientInterface } = this;
    const { active: interfaces, indexes } = this.mesh;
    const host = {
      routes: foreign,
      rules: this.rules.foreign,
      interfaces,
      indexes,
      clientInterface,
    };
    const standing = this.fallbacks.filter((one) => !wanted.has(routeKey(one.table, one.prefix)));
    const { routes, rules, clashes } = makePlan([...standing, ...wanted.values()], host);
    this.clashes = clashes;
    // A `throw` route must be in place before the wider route that it makes a hole in.
    const changed = [...routes]
      .filter(([key, route]) => !sameGateway(route, this.installed.get(key)))
      .sort(([, a], [, b]) => b.prefix.length - a.prefix.length);
    for (const [key, route] of changed) {
      await attempt(`install the route to ${formatPrefix(route.prefix)}`, async () => {
        await this.kernel.writeRoute(this.installed.has(key) ? 'replace' : 'add', route);
        this.installed.set(key, route);
      });
    }
    await attempt('change the routing rules', () => this.reconcileRules(rules));
    const unwanted = [...this.installed]
      .filter(([key]) => !routes.has(key))
      .sort(([, a], [, b]) => a.prefix.length - b.prefix.length);
    for (const [key, route] of unwanted) {
      await attempt(`remove the route to ${formatPrefix(route.prefix)}`, async () => {
        // The kernel drops an interface's routes itself when the interface goes down.
        await this.kernel.deleteRoute(route).catch(ignoring('ESRCH'));
        this.installed.delete(key);
      });
    }

    this.trouble.report(problem);
    clearTimeout(this.retryTimer);
    if (problem) this.retryTimer = setTimeout(() => void this.audit(), RETRY_MS);
  }

  /** Their order matters, so any change adds them all anew, and then removes the old ones. */
  private async reconcileRules(wanted: readonly KernelRule[]): Promise<void> {
    const { ours, foreign, isOvertaken } = this.rules;
    if (!isOvertaken && keyOf(wanted) === keyOf(ours)) return;
    for (const rule of wanted) await this.kernel.changeRule('add', rule);
    for (const rule of ours) await this.kernel.changeRule('remove', rule).catch(ignoring('ENOENT'));
    this.rules = { ours: wanted, foreign, isOvertaken: false };
  }
}

function keyOf(rules: readonly KernelRule[]): string {
  return rules.map((one) => [one.priority, one.table, one.ipProtocol, one.input].join(' ')).join();
}

function sameGateway({ via }: KernelRoute, installed: KernelRoute | undefined): boolean {
  return (
    installed !== undefined &&
    via?.address === installed.via?.address &&
    via?.deviceIndex === installed.via?.deviceIndex &&
    via?.source === installed.via?.source &&
    via?.mtu === installed.via?.mtu
  );
}
