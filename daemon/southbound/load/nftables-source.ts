import { type FlowSample, TCP_CHATTER_BYTES } from '../../../protocols/core/engine.ts';
import type { Requester } from '../../linux/netlink.ts';
import { deleteTable, meshTrafficChain, readSet, replaceTable } from '../../linux/nftables.ts';
import { type Interval, toKbps, type TrafficSample } from './source.ts';

export const LOAD_TABLE = 'manetd';

/** Sees own and forwarded traffic alike, in sets that the kernel fills as packets leave. */
export class NftablesSource {
  private udpBytes = new Map<bigint, number>();

  private constructor(private readonly netlink: Requester) {}

  static async install(
    netlink: Requester,
    interfaces: readonly string[],
    controlPorts: readonly number[],
  ): Promise<NftablesSource> {
    const chain = meshTrafficChain(
      interfaces,
      controlPorts,
      'ip protocol udp update @udp_flows { ip saddr . ip daddr counter }',
      `ip protocol tcp meta length > ${TCP_CHATTER_BYTES} update @tcp_sessions { ip saddr . ip daddr . tcp sport . tcp dport }`,
    );
    await replaceTable(
      LOAD_TABLE,
      `set udp_flows {
        type ipv4_addr . ipv4_addr
        flags dynamic, timeout; timeout 5s; size 2048
      }
      set tcp_sessions {
        type ipv4_addr . ipv4_addr . inet_service . inet_service
        flags dynamic, timeout; timeout 5s; size 2048
      }
      ${chain}`,
    );
    return new NftablesSource(netlink);
  }

  async remove(): Promise<void> {
    await deleteTable(LOAD_TABLE);
  }

  async read(interval: Interval): Promise<TrafficSample> {
    const flows = [...(await this.readUdp(interval)), ...(await this.readTcp())];
    return { flows, otherUdpKbps: 0, unseenKbps: 0 };
  }

  private async readUdp(interval: Interval): Promise<FlowSample[]> {
    const elements = await readSet(this.netlink, LOAD_TABLE, 'udp_flows');
    const before = this.udpBytes;
    this.udpBytes = new Map(elements.map(({ key, bytes }) => [key.readBigUInt64BE(), bytes]));
    return elements.map(({ key, bytes }) => {
      const counted = before.get(key.readBigUInt64BE()) ?? 0;
      // A smaller count is that of an element which expired and was made again.
      const udpKbps = toKbps(bytes >= counted ? bytes - counted : bytes, interval);
      return { ...endsOf(key), udpKbps, tcpSessions: 0 };
    });
  }

  private async readTcp(): Promise<FlowSample[]> {
    const elements = await readSet(this.netlink, LOAD_TABLE, 'tcp_sessions');
    return elements.map(({ key }) => ({ ...endsOf(key), udpKbps: 0, tcpSessions: 1 }));
  }
}

function endsOf(key: Buffer): Pick<FlowSample, 'source' | 'destination'> {
  return { source: key.readUInt32BE(0), destination: key.readUInt32BE(4) };
}
