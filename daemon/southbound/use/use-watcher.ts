import { u32At } from '../../../protocols/core/bytes.ts';
import {
  type Event,
  USE_INTERVAL_MS,
  type UseEvent,
  type UseKey,
} from '../../../protocols/core/engine.ts';
import { finishUdpChecksum, readPacket } from '../../../protocols/core/ipv4.ts';
import type { Traffic } from '../../../protocols/core/traffic.ts';
import { errorMessage, Failure } from '../../base/failure.ts';
import { Condition, type Log } from '../../base/log.ts';
import { SerialTask } from '../../base/serial-task.ts';
import { NetlinkFamily, netlinkTo } from '../../linux/netlink.ts';
import { watchLogGroup } from '../../linux/nflog.ts';
import { deleteTable, hasRules, meshTrafficChain, replaceTable } from '../../linux/nftables.ts';

export const USE_TABLE = 'manetd_use';
const LOG_GROUP = 6980;
const HEADER_BYTES = 20;
const COPY_BYTES = 1500;
const DESTINATION_AT = 16;
const PROTOCOL_AT = 9;
const TRAFFIC = new Map<number | undefined, Traffic>([
  [6, 'tcp'],
  [17, 'udp'],
]);
const SAMPLES = {
  destinations: { type: 'typeof ip daddr . ip ttl', key: 'ip daddr . ip ttl', bytes: COPY_BYTES },
  'next-hops': { type: 'type ipv4_addr', key: 'rt ip nexthop', bytes: HEADER_BYTES },
};
const RETRY_MS = 1000;

/**
 * Tells which routes the kernel uses. It shows us a packet a few times a second for each destination
 * or next hop, so a busy route costs little, and an idle mesh nothing.
 */
export class UseWatcher {
  private readonly netlink = netlinkTo(NetlinkFamily.netfilter);
  private readonly task = new SerialTask(() => this.repair());
  private readonly trouble: Condition;
  private stopWatching: (() => void) | undefined;
  private timer: NodeJS.Timeout | undefined;
  private loaded: UseKey;

  private constructor(
    private by: UseKey,
    private readonly interfaces: readonly string[],
    private readonly controlPorts: readonly number[],
    log: Log,
    private readonly emit: (event: Event) => void,
  ) {
    this.loaded = by;
    this.trouble = new Condition(log);
  }

  /** Undefined, after a warning, if it cannot watch and the engine can do without. */
  static async start(
    by: UseKey,
    interfaces: readonly string[],
    controlPorts: readonly number[],
    log: Log,
    emit: (event: Event) => void,
  ): Promise<UseWatcher | undefined> {
    let watcher: UseWatcher | undefined;
    try {
      watcher = new UseWatcher(by, interfaces, controlPorts, log, emit);
      watcher.stopWatching = watchLogGroup(LOG_GROUP, COPY_BYTES, {
        packet: (bytes) => emit(eventOf(bytes)),
        rulesetChanged: () => void watcher?.task.run(),
      });
      await watcher.load();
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

  watchBy(by: UseKey): void {
    this.by = by;
    void this.task.run();
  }

  async stop(): Promise<void> {
    this.stopWatching?.();
    clearTimeout(this.timer);
    await this.task.idle();
    clearTimeout(this.timer);
    await deleteTable(USE_TABLE);
  }

  private async load(): Promise<void> {
    const { by, interfaces, controlPorts } = this;
    const { type, key, bytes } = SAMPLES[by];
    const rule =
      `update @recent { ${key} limit rate ${1000 / USE_INTERVAL_MS}/second burst 1 packets } ` +
      `log group ${LOG_GROUP} snaplen ${bytes} queue-threshold 1`;
    await replaceTable(
      USE_TABLE,
      `set recent { ${type}; flags dynamic, timeout; timeout 2s; size 65535; }
      ${meshTrafficChain(interfaces, controlPorts, rule)}`,
    );
    this.loaded = by;
  }

  /** Loading a firewall usually begins with `flush ruleset`. */
  private async repair(): Promise<void> {
    clearTimeout(this.timer);
    try {
      if (this.loaded !== this.by || !(await hasRules(this.netlink, USE_TABLE))) await this.load();
      this.trouble.report(undefined);
    } catch (error) {
      this.trouble.report(
        `cannot put back the nftables table ${USE_TABLE}: ${errorMessage(error)}`,
      );
      // The engine must not route on demand without the samples that it asked for.
      if (this.loaded !== this.by) this.emit({ type: 'use-unseen' });
      this.timer = setTimeout(() => void this.task.run(), RETRY_MS);
    }
  }
}

/** The bytes are lent, so the event gets a copy. */
function eventOf(bytes: Uint8Array): UseEvent {
  const packet = bytes.length > HEADER_BYTES ? readPacket(new Uint8Array(bytes)) : undefined;
  if (packet) finishUdpChecksum(packet);
  const traffic = TRAFFIC.get(bytes[PROTOCOL_AT]) ?? 'all';
  return { type: 'route-in-use', destination: u32At(bytes, DESTINATION_AT), traffic, packet };
}
