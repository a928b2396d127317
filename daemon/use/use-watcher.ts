import type { Address } from '../../protocols/core/address.ts';
import { type Needs, type Traffic, USE_INTERVAL_MS } from '../../protocols/core/engine.ts';
import { u32At } from '../../protocols/core/bytes.ts';
import { errorMessage, Failure } from '../failure.ts';
import { NetlinkFamily, netlinkTo } from '../linux/netlink.ts';
import { watchLogGroup } from '../linux/nflog.ts';
import { deleteTable, hasRules, meshTrafficChain, replaceTable } from '../linux/nftables.ts';
import { Condition, type Log } from '../log.ts';
import { SerialTask } from '../serial-task.ts';

export const USE_TABLE = 'manetd_use';
const LOG_GROUP = 6980;
const HEADER_BYTES = 20;
const DESTINATION_AT = 16;
const PROTOCOL_AT = 9;
const TRAFFIC = new Map<number | undefined, Traffic>([
  [6, 'tcp'],
  [17, 'udp'],
]);
const KEYS = { destinations: 'ip daddr', 'next-hops': 'rt ip nexthop' };
const RETRY_MS = 1000;

/**
 * Tells which routes the kernel uses. It shows us a header a few times a second for each destination
 * or next hop, so a busy route costs little, and an idle mesh nothing.
 */
export class UseWatcher {
  private readonly netlink = netlinkTo(NetlinkFamily.netfilter);
  private readonly task = new SerialTask(() => this.repair());
  private readonly trouble: Condition;
  private stopWatching: (() => void) | undefined;
  private timer: NodeJS.Timeout | undefined;

  private constructor(
    private readonly rules: string,
    log: Log,
  ) {
    this.trouble = new Condition(log);
  }

  /** Undefined, after a warning, if it cannot watch and the engine can do without. */
  static async start(
    by: NonNullable<Needs['use']>,
    interfaces: readonly string[],
    controlPorts: readonly number[],
    log: Log,
    onUse: (destination: Address, traffic: Traffic) => void,
  ): Promise<UseWatcher | undefined> {
    const rules = `
      set recent { type ipv4_addr; flags dynamic, timeout; timeout 2s; size 65535; }
      ${meshTrafficChain(
        interfaces,
        controlPorts,
        `update @recent { ${KEYS[by]} limit rate ${1000 / USE_INTERVAL_MS}/second burst 1 packets } ` +
          `log group ${LOG_GROUP} queue-threshold 1`,
      )}`;
    let watcher: UseWatcher | undefined;
    try {
      watcher = new UseWatcher(rules, log);
      watcher.stopWatching = watchLogGroup(LOG_GROUP, HEADER_BYTES, {
        packet: (header) =>
          onUse(u32At(header, DESTINATION_AT), TRAFFIC.get(header[PROTOCOL_AT]) ?? 'all'),
        rulesetChanged: () => void watcher?.task.run(),
      });
      await replaceTable(USE_TABLE, rules);
      return watcher;
    } catch (error) {
      watcher?.stopWatching?.();
      const problem = `cannot see which routes carry traffic (${errorMessage(error)})`;
      const cure = 'needs the nftables package, and the kernel modules nft_log and nft_limit';
      if (by === 'destinations') throw new Failure(`${problem}: this protocol ${cure}`);
      log.warn(`${problem}, so a broken link is noticed only after 5 s: fast repair ${cure}`);
      return undefined;
    }
  }

  async stop(): Promise<void> {
    this.stopWatching?.();
    clearTimeout(this.timer);
    await this.task.idle();
    clearTimeout(this.timer);
    await deleteTable(USE_TABLE);
  }

  /** Loading a firewall usually begins with `flush ruleset`. */
  private async repair(): Promise<void> {
    clearTimeout(this.timer);
    try {
      if (!(await hasRules(this.netlink, USE_TABLE))) await replaceTable(USE_TABLE, this.rules);
      this.trouble.report(undefined);
    } catch (error) {
      this.trouble.report(
        `cannot put back the nftables table ${USE_TABLE}: ${errorMessage(error)}`,
      );
      this.timer = setTimeout(() => void this.task.run(), RETRY_MS);
    }
  }
}
