import type { Address } from '../../protocols/core/address.ts';
import { USE_INTERVAL_MS } from '../../protocols/core/engine.ts';
import { ByteReader } from '../../protocols/core/bytes.ts';
import { errorMessage, Failure } from '../failure.ts';
import { Netlink, NetlinkFamily } from '../linux/netlink.ts';
import { watchLogGroup } from '../linux/nflog.ts';
import { deleteTable, hasRules, meshTrafficChain, replaceTable } from '../linux/nftables.ts';
import { Condition, type Log } from '../log.ts';
import { SerialTask } from '../serial-task.ts';

const TABLE = 'manetd_use';
const LOG_GROUP = 6980;
const HEADER_BYTES = 20;
const DESTINATION_AT = 16;
const RETRY_MS = 1000;

/**
 * Tells which destinations the kernel sends packets to. The kernel shows us a header a few times a
 * second for each, so a busy route costs little, and an idle mesh nothing.
 */
export class UseWatcher {
  private readonly netlink = new Netlink(NetlinkFamily.netfilter);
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

  static async start(
    interfaces: readonly string[],
    controlPorts: readonly number[],
    log: Log,
    onUse: (destination: Address) => void,
  ): Promise<UseWatcher> {
    const rules = `
      set recent { type ipv4_addr; flags dynamic, timeout; timeout 2s; size 65535; }
      ${meshTrafficChain(
        interfaces,
        controlPorts,
        `update @recent { ip daddr limit rate ${1000 / USE_INTERVAL_MS}/second burst 1 packets } ` +
          `log group ${LOG_GROUP} queue-threshold 1`,
      )}`;
    try {
      const watcher = new UseWatcher(rules, log);
      watcher.stopWatching = watchLogGroup(LOG_GROUP, HEADER_BYTES, {
        packet: (header) => onUse(new ByteReader(header.subarray(DESTINATION_AT)).u32()),
        rulesetChanged: () => void watcher.task.run(),
      });
      await replaceTable(TABLE, rules);
      return watcher;
    } catch (error) {
      throw new Failure(
        `cannot see which routes carry traffic (${errorMessage(error)}): ` +
          'this protocol needs the nftables package, and the kernel modules nft_log and nft_limit',
      );
    }
  }

  async stop(): Promise<void> {
    this.stopWatching?.();
    clearTimeout(this.timer);
    await this.task.idle();
    clearTimeout(this.timer);
    await deleteTable(TABLE);
  }

  /** Loading a firewall usually begins with `flush ruleset`. */
  private async repair(): Promise<void> {
    clearTimeout(this.timer);
    try {
      if (!(await hasRules(this.netlink, TABLE))) await replaceTable(TABLE, this.rules);
      this.trouble.report(undefined);
    } catch (error) {
      this.trouble.report(`cannot put back the nftables table ${TABLE}: ${errorMessage(error)}`);
      this.timer = setTimeout(() => void this.task.run(), RETRY_MS);
    }
  }
}
