import type { Address } from '../../../protocols/core/address.ts';
import { readIpCounters, readTcpConnections } from '../../linux/proc-net.ts';
import { type Interval, toKbps, type TrafficSample } from './source.ts';

export const PROC_BLIND_SPOTS = [
  'forwarded UDP traffic',
  'forwarded TCP sessions',
  "where this node's own UDP traffic goes",
];

/**
 * Does without nftables. /proc counts packets by protocol but not bytes, so the interfaces' bytes
 * are shared out in proportion to the packets.
 */
export class ProcSource {
  private counters = readIpCounters();

  read(interval: Interval, meshAddresses: readonly Address[]): TrafficSample {
    const before = this.counters;
    this.counters = readIpCounters();
    const rateOf = (packets: number): number =>
      toKbps(interval.bytes, interval) * Math.min(1, packets / (interval.packets || 1));

    const flows = readTcpConnections()
      .filter(
        ({ local, remote }) => meshAddresses.includes(local) && !meshAddresses.includes(remote),
      )
      .map(({ local, remote }) => ({
        source: local,
        destination: remote,
        udpKbps: 0,
        tcpSessions: 1,
      }));
    return {
      flows,
      otherUdpKbps: rateOf(this.counters.udpPacketsSent - before.udpPacketsSent),
      unseenKbps: rateOf(this.counters.forwardedPackets - before.forwardedPackets),
    };
  }
}
