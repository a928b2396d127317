import type { LoadSample } from '../../../protocols/core/engine.ts';
import { errorCode, errorMessage } from '../../base/failure.ts';
import { Condition, type Log } from '../../base/log.ts';
import { NetlinkFamily, netlinkTo } from '../../linux/netlink.ts';
import type { Nl80211 } from '../../linux/nl80211.ts';
import { readTransmitted, type Transmitted } from '../../linux/proc-net.ts';
import type { Measurement } from '../../model/control-protocol.ts';
import type { MeshInterfaces } from '../mesh-interfaces.ts';
import { BusyTime } from './busy-time.ts';
import { NftablesSource } from './nftables-source.ts';
import { PROC_BLIND_SPOTS, ProcSource } from './proc-source.ts';
import { type Interval, toKbps, type TrafficSample } from './source.ts';

const SAMPLE_MS = 1000;
/** A node that carries nothing looks less often, since sampling is much of what it then does. */
const IDLE_SAMPLE_MS = 2000;

/** nftables may have been installed, or have failed only once. */
const NFTABLES_RETRY_MS = 60_000;

/** Measures what this node transmits, from the best source that it has. */
export class LoadMeter {
  private source: NftablesSource | ProcSource = new ProcSource();
  private fallback: { cause: string; retryAtMs: number } | undefined;
  private readonly busyTime: BusyTime | undefined;
  private hasBusyTime = false;
  private last: Transmitted & { atMs: number };
  private sampling = Promise.resolve();
  private readonly trouble: Condition;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly interfaces: MeshInterfaces,
    /** Traffic to these is not load. */
    private readonly controlPorts: readonly number[],
    /** Undefined if drivers are not to be asked. */
    nl80211: Nl80211 | undefined,
    private readonly log: Log,
    private readonly onSample: (sample: LoadSample) => void,
  ) {
    this.busyTime = nl80211 && new BusyTime(nl80211);
    this.trouble = new Condition(log);
    this.last = this.readTotals();
  }

  get measurement(): Measurement {
    const full = this.source instanceof NftablesSource;
    return {
      source: full ? 'nftables' : 'proc',
      fallbackCause: this.fallback?.cause ?? null,
      cannotSee: full ? [] : PROC_BLIND_SPOTS,
      busyTime: this.hasBusyTime,
    };
  }

  async start(): Promise<void> {
    await this.useNftables();
    this.sampleIn(SAMPLE_MS);
  }

  async stop(): Promise<void> {
    clearTimeout(this.timer);
    await this.sampling;
    clearTimeout(this.timer);
    if (this.source instanceof NftablesSource) await this.source.remove();
  }

  private async useNftables(): Promise<void> {
    try {
      // A kernel without netfilter refuses even the socket.
      const netlink = netlinkTo(NetlinkFamily.netfilter);
      this.source = await NftablesSource.install(netlink, this.interfaces.names, this.controlPorts);
      this.fallback = undefined;
    } catch (error) {
      const cause = errorMessage(error);
      if (!this.fallback) {
        this.source = new ProcSource();
        this.log.warn(
          `${cause}, so load is measured from /proc, which does not show ` +
            `${PROC_BLIND_SPOTS.join(', ')}. Install nftables to see them.`,
        );
      }
      this.fallback = { cause, retryAtMs: performance.now() + NFTABLES_RETRY_MS };
    }
  }

  private sampleIn(delayMs: number): void {
    this.timer = setTimeout(() => {
      this.sampling = this.sample();
    }, delayMs);
  }

  private async sample(): Promise<void> {
    const before = this.last;
    this.last = this.readTotals();
    // The totals fall when an interface is removed.
    const interval: Interval = {
      elapsedMs: Math.max(1, this.last.atMs - before.atMs),
      bytes: Math.max(0, this.last.bytes - before.bytes),
      packets: Math.max(0, this.last.packets - before.packets),
    };
    const traffic = await this.readTraffic(interval);
    const busyFraction = await this.busyTime?.read(
      this.interfaces.active.map(({ index }) => index),
    );
    this.hasBusyTime = busyFraction !== undefined;
    this.onSample({ ...traffic, totalKbps: toKbps(interval.bytes, interval), busyFraction });
    if (this.fallback && this.last.atMs >= this.fallback.retryAtMs) await this.useNftables();
    this.sampleIn(traffic.flows.length > 0 ? SAMPLE_MS : IDLE_SAMPLE_MS);
  }

  private async readTraffic(interval: Interval): Promise<TrafficSample> {
    const { source } = this;
    try {
      const addresses = this.interfaces.active.map(({ address }) => address);
      const traffic = await source.read(interval, addresses);
      this.trouble.report(undefined);
      return traffic;
    } catch (error) {
      if (source instanceof NftablesSource && errorCode(error) === 'ENOENT') {
        // Loading a firewall usually begins with `flush ruleset`.
        this.trouble.report('our nftables table was removed, and is being put back');
        await this.useNftables();
      } else {
        this.trouble.report(`cannot measure load: ${errorMessage(error)}`);
      }
      return { flows: [], otherUdpKbps: 0, unseenKbps: 0 };
    }
  }

  private readTotals(): Transmitted & { atMs: number } {
    return { ...readTransmitted(this.interfaces.names), atMs: performance.now() };
  }
}
