import { isDeepStrictEqual } from 'node:util';
import {
  type Address,
  formatAddress,
  formatPrefix,
  overlaps,
  parsePrefix,
  type Prefix,
} from '../../../protocols/core/address.ts';
import { KIND } from '../../../protocols/layers/records/parameters.ts';
import { errorMessage } from '../../base/failure.ts';
import { SerialTask } from '../../base/serial-task.ts';
import type { ClientsConfig } from '../../config/clients.ts';
import { type Device, listDevices } from '../../linux/devices.ts';
import { NetlinkFamily, netlinkTo } from '../../linux/netlink.ts';
import { isUplink, type KernelRoute, KernelRouting } from '../../linux/routes.ts';
import type { ClientsStatus } from '../../model/control-protocol.ts';
import { type Finding, problem } from '../../model/finding.ts';
import type { DaemonView } from '../../northbound/daemon-view.ts';
import type { HostNames } from '../names/host-names.ts';
import type { Records } from '../records.ts';
import type { Surroundings } from '../surroundings.ts';
import type { Upstream } from './dnsmasq.ts';
import { ClientFirewall } from './firewall.ts';
import { decodeNameServers, encodeNameServers, readNameServers } from './name-servers.ts';
import { clearLeftovers, ClientPort, describeFailure } from './port.ts';
import { type Claim, decodeClaim, encodeClaim, pickSubnet } from './subnet.ts';

/** Gateways, devices and helpers come and go with no record to say so. */
const LOOK_MS = 2000;
const DEFAULT_ROUTE: Prefix = { address: 0, length: 0 };

/** Serves this node's phones and laptops, and at a gateway lets those of every node out. */
export class Clients {
  problems: Finding[] = [];
  private readonly netlink = netlinkTo(NetlinkFamily.route);
  private readonly firewall = new ClientFirewall();
  private readonly task = new SerialTask(() => this.look());
  private readonly timer = setInterval(() => void this.review(), LOOK_MS);
  private port: ClientPort | undefined;
  private subnet: Prefix | undefined;
  private upstream: Upstream | undefined;
  /** Which engine has been told of which subnet. */
  private told: { readonly engine?: DaemonView['reports']; readonly subnet?: Prefix } = {};

  constructor(
    private readonly node: Surroundings,
    private readonly records: Records,
    private readonly names: Pick<HostNames, 'hosts'>,
  ) {}

  get status(): ClientsStatus | null {
    const { port, subnet } = this;
    if (!port) return null;
    return {
      interface: port.config.interface,
      subnet: subnet ? formatPrefix(subnet) : null,
      ssid: port.isRadio ? port.config.ssid : null,
      hasInternet: this.upstream !== undefined,
    };
  }

  review(): Promise<void> {
    return this.task.run();
  }

  async stop(): Promise<void> {
    clearInterval(this.timer);
    await this.task.idle();
    await this.port?.close();
    await this.firewall.remove();
  }

  private async look(): Promise<void> {
    const findings = await this.keep().catch((error: unknown) => [
      problem(
        'clients',
        `cannot serve clients: ${errorMessage(error)}`,
        'it is tried again by itself',
      ),
    ]);
    for (const { text, cure } of findings) {
      if (!this.problems.some((known) => known.text === text))
        this.node.log.warn(`${text}; ${cure ?? ''}`);
    }
    this.problems = findings;
  }

  private async keep(): Promise<Finding[]> {
    const { node, records } = this;
    const { clients, mesh, olsr } = node.config;
    if (!isDeepStrictEqual(clients, this.port?.config)) {
      await this.port?.close();
      if (clients?.subnet ?? this.port?.config.subnet ?? !clients) this.subnet = undefined;
      this.port = clients && new ClientPort(node, clients);
    }
    if (!clients && node.undoFile.addedForClients) await clearLeftovers(node);
    const devices = await listDevices(this.netlink);
    const { foreign } = await new KernelRouting(this.netlink).listRoutes();
    const claims = records.ofKind(KIND.clients).flatMap(decodeClaim);
    const others = claims.filter((claim) => claim.node !== records.self);
    const findings = clients ? this.claimSubnet(clients, others, devices, foreign) : [];
    this.announce(clients);

    const { port, subnet } = this;
    const own = subnet && { ...subnet, address: subnet.address + 1 };
    const isGateway = olsr.announce.some(({ length }) => length === 0);
    const isExit = isGateway && foreign.some(isUplink);
    const servers = isGateway && others.length > 0 ? readNameServers() : [];
    records.publish(KIND.nameServers, encodeNameServers(servers));
    this.upstream = clients && this.findUpstream(clients, isExit, foreign.some(isUplink));
    if (port && own)
      findings.push(...(await port.keep(devices, own, this.names.hosts, this.upstream)));

    const served = clients && own && { interface: clients.interface, own };
    const translated = isGateway ? others.map((claim) => claim.subnet).concat(subnet ?? []) : [];
    const layout = {
      meshInterfaces: mesh.interfaces,
      announced: olsr.announce,
      served,
      translated,
    };
    const cause = await this.firewall.keep(layout).then(() => undefined, errorMessage);
    return [...findings, ...describeFailure('nft', cause)];
  }

  private claimSubnet(
    { subnet: fixed, interface: name }: ClientsConfig,
    others: readonly Claim[],
    devices: readonly Device[],
    routes: readonly KernelRoute[],
  ): Finding[] {
    const { self } = this.records;
    const before = this.subnet;
    const clash = (text: string): Finding[] => [
      problem('clients', text, 'set another "subnet" in [clients]'),
    ];
    if (fixed) {
      this.subnet = fixed;
      const rival = others.find(({ subnet, isFixed }) => isFixed && overlaps(subnet, fixed));
      return rival
        ? clash(`${formatAddress(rival.node)} has clients in ${formatPrefix(fixed)} too`)
        : [];
    }
    if (self === undefined) return [];
    const index = devices.find((device) => device.name === name)?.index;
    const ofHost = routes
      .filter(({ via }) => via && via.deviceIndex !== index)
      .map(({ prefix }) => prefix);
    const taken = [...ofHost, ...this.announcedBesides(self, others)].filter(
      ({ length }) => length >= 8,
    );
    const subnet = (this.subnet = pickSubnet(self, before, others, taken));
    if (!subnet) return clash('no subnet for clients is free in 172.24.0.0/13');
    if (before && subnet !== before) {
      const [from, to] = [formatPrefix(before), formatPrefix(subnet)];
      this.node.log.warn(`${from} is taken, so the clients move to ${to}; they must connect again`);
    }
    return [];
  }

  /** What the mesh has, but for the subnets of clients. */
  private announcedBesides(self: Address, others: readonly Claim[]): Prefix[] {
    const { config, view } = this.node;
    const servers = [self, ...others.map(({ node }) => node)].map(formatAddress);
    return view.reports
      .topology()
      .networks.filter(({ node, prefix }) => !(servers.includes(node) && prefix.endsWith('/24')))
      .flatMap(({ prefix }) => parsePrefix(prefix) ?? [])
      .concat(config.olsr.announce, config.mesh.prefix ?? []);
  }

  private announce(clients: ClientsConfig | undefined): void {
    const { subnet, told } = this;
    const { view } = this.node;
    const isFixed = clients?.subnet !== undefined;
    this.records.publish(KIND.clients, subnet && encodeClaim({ subnet, isFixed }));
    if (told.engine === view.reports && isDeepStrictEqual(told.subnet, subnet)) return;
    this.told = { engine: view.reports, subnet };
    view.tell({ type: 'client-subnet', subnet });
  }

  /** Undefined if the mesh has no gateway. A node with an uplink asks its own name servers, gateway or not. */
  private findUpstream(
    { nameServers }: ClientsConfig,
    isExit: boolean,
    hasUplink: boolean,
  ): Upstream | undefined {
    const gateway = this.node.view.reports.explain(DEFAULT_ROUTE)?.node;
    if (!isExit && gateway === undefined) return undefined;
    const record = this.records
      .ofKind(KIND.nameServers)
      .find(({ origin }) => formatAddress(origin) === gateway);
    const servers = hasUplink ? readNameServers() : decodeNameServers(record?.body ?? Buffer.of());
    return { servers: servers.length > 0 ? servers : nameServers, isAcrossMesh: !hasUplink };
  }
}
