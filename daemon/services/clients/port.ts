import { formatAddress, type Prefix } from '../../../protocols/core/address.ts';
import { checkClientRadio, describeMissing } from '../../checks/clients.ts';
import type { ClientsConfig } from '../../config/clients.ts';
import { type Device, switchOff, switchOn } from '../../linux/devices.ts';
import { NetlinkFamily, netlinkTo } from '../../linux/netlink.ts';
import { Nl80211 } from '../../linux/nl80211.ts';
import { Wifi } from '../../linux/wifi.ts';
import { CLIENT_PORTS } from '../../model/clients.ts';
import { type Finding, problem } from '../../model/finding.ts';
import type { Host } from '../../model/names.ts';
import { WebServer } from '../../northbound/web/server.ts';
import { AddedAddress } from '../../southbound/added-address.ts';
import type { Surroundings } from '../surroundings.ts';
import { Dnsmasq, type Upstream } from './dnsmasq.ts';
import { Hostapd } from './hostapd.ts';
import { createStartSite, START_SERVER } from './start-page.ts';

/** The interface on which the node serves clients, under one set of settings: its address and its servers. */
export class ClientPort {
  isRadio = false;
  private readonly netlink = netlinkTo(NetlinkFamily.route);
  private readonly nl80211 = new Nl80211(netlinkTo(NetlinkFamily.generic));
  private readonly address: AddedAddress;
  private readonly dnsmasq: Dnsmasq;
  private readonly hostapd: Hostapd;
  private readonly web: WebServer;
  private switchedOn: number | undefined;

  constructor(
    private readonly node: Surroundings,
    readonly config: ClientsConfig,
  ) {
    this.address = new AddedAddress(this.netlink, node.undoFile, 'addedForClients');
    this.dnsmasq = new Dnsmasq(node.config.socket);
    this.hostapd = new Hostapd(node.config.socket);
    this.web = new WebServer(createStartSite(node), START_SERVER, node.log);
  }

  /** `own` is the node's address in the subnet. Resolves with what is wrong. */
  async keep(
    devices: readonly Device[],
    own: Prefix,
    hosts: readonly Host[],
    upstream: Upstream | undefined,
  ): Promise<Finding[]> {
    const { config, dnsmasq, hostapd } = this;
    const device = devices.find(({ name }) => name === config.interface);
    if (!device) {
      await Promise.all([dnsmasq.stop(), hostapd.stop()]);
      const cure = 'plug it in, or correct "interface" in [clients]';
      return [problem('clients', `there is no ${config.interface} to serve clients on`, cure)];
    }
    this.isRadio = (await new Wifi(this.nl80211, device.index).readState()) !== undefined;
    const unfit = this.isRadio ? await checkClientRadio(this.node.config, devices) : [];
    if (unfit.length > 0) return unfit;

    if (this.isRadio) await hostapd.keep(device, config);
    else if (!device.up) await switchOn(this.netlink, (this.switchedOn = device.index));
    await this.address.putOn(device, own);
    await dnsmasq.keep(device, own, hosts, upstream);
    this.web.listenOn({ host: formatAddress(own.address), port: CLIENT_PORTS.web });
    return [
      ...describeFailure('dnsmasq', dnsmasq.helper.problem),
      ...describeFailure('hostapd', hostapd.helper.problem),
    ];
  }

  async close(): Promise<void> {
    this.web.listenOn(undefined);
    await Promise.all([this.dnsmasq.stop(), this.hostapd.stop()]);
    await this.address.close();
    if (this.switchedOn) await switchOff(this.netlink, this.switchedOn).catch(() => undefined);
  }
}

/** For when a daemon that served clients was killed, and this one is to serve none. */
export async function clearLeftovers({ config, undoFile }: Surroundings): Promise<void> {
  for (const server of [new Dnsmasq(config.socket), new Hostapd(config.socket)]) {
    server.helper.endLeftovers();
    await server.stop();
  }
  await new AddedAddress(netlinkTo(NetlinkFamily.route), undoFile, 'addedForClients').close();
}

export function describeFailure(
  program: Parameters<typeof describeMissing>[0],
  cause: string | undefined,
): Finding[] {
  if (cause === undefined) return [];
  if (cause.endsWith('is not installed')) return [describeMissing(program)];
  return [
    problem('clients', `${program} fails: ${cause}`, 'see to that; it is tried again by itself'),
  ];
}
