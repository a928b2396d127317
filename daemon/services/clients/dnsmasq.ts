import { rmSync } from 'node:fs';
import {
  type Address,
  formatAddress,
  netmask,
  type Prefix,
} from '../../../protocols/core/address.ts';
import type { Device } from '../../linux/devices.ts';
import { CLIENT_PORTS } from '../../model/clients.ts';
import type { Host } from '../../model/names.ts';
import { DOMAIN, START_LABEL } from '../names/hosts.ts';
import { CHECK_HOSTS } from './connectivity-checks.ts';
import { HelperFiles } from './files.ts';
import { Helper } from './helper.ts';

/** Short, since a node whose subnet has clashed moves to another. */
const LEASE = '10m';
const ASCII_NAME = /^[a-z\d.-]+$/;

export interface Upstream {
  readonly servers: readonly Address[];
  /** The gateway translates the clients' addresses, and perhaps not the nodes'. */
  readonly isAcrossMesh: boolean;
}

/** DHCP and DNS for the clients. It reads no file of the node's own dnsmasq, and uses none of its ports. */
export class Dnsmasq {
  readonly helper: Helper;
  private readonly files = new HelperFiles();
  private isStale = false;

  /** `stem` begins the names of its files. */
  constructor(private readonly stem: string) {
    this.helper = new Helper('dnsmasq', `--dhcp-leasefile=${stem}.leases`);
  }

  /** With no upstream, the phones' checks for the Internet are led to this node. */
  async keep(
    device: Device,
    own: Prefix,
    hosts: readonly Host[],
    upstream: Upstream | undefined,
  ): Promise<void> {
    const { stem, files, helper } = this;
    const address = formatAddress(own.address);
    const local = [`${START_LABEL}.${DOMAIN}`, ...(upstream ? [] : CHECK_HOSTS)];
    const lines = [{ address, hostName: '', aliases: local }, ...hosts].map((host) => {
      const names = [host.hostName, ...host.aliases].filter((name) => ASCII_NAME.test(name));
      return `${host.address} ${names.join(' ')}\n`;
    });
    const source = upstream?.isAcrossMesh ? `@${address}` : '';
    const servers = upstream?.servers.map((one) => `server=${formatAddress(one)}${source}\n`) ?? [];
    if (files.write(`${stem}.dns-hosts`, lines.join(''))) this.isStale = true;
    if (files.write(`${stem}.dns-servers`, servers.join(''))) this.isStale = true;
    await helper.keep(this.argumentsFor(device, own), device.index);
    if (!this.isStale || !helper.isSteady) return;
    this.isStale = false;
    helper.hangUp();
  }

  async stop(): Promise<void> {
    await this.helper.stop();
    this.files.remove();
    rmSync(`${this.stem}.leases`, { force: true });
  }

  private argumentsFor({ name }: Device, { address, length }: Prefix): string[] {
    const range = [address + 1, address + 2 ** (32 - length) - 3, netmask(length)];
    return [
      ...['--conf-file=/dev/null', '--keep-in-foreground', '--pid-file=', '--log-facility=-'],
      // It would change to another user, who cannot read its files.
      ...(process.getuid?.() === 0 ? ['--user=root'] : []),
      ...[`--interface=${name}`, '--except-interface=lo', '--bind-interfaces'],
      ...[`--port=${CLIENT_PORTS.dns}`, `--dhcp-alternate-port=${CLIENT_PORTS.dhcp},68`],
      ...['--no-hosts', `--addn-hosts=${this.stem}.dns-hosts`, `--local=/${DOMAIN}/`],
      ...['--no-resolv', `--servers-file=${this.stem}.dns-servers`, '--domain-needed'],
      `--dhcp-range=${range.map(formatAddress).join()},${LEASE}`,
      `--dhcp-option=option:dns-server,${formatAddress(address)}`,
      `--dhcp-option=option:domain-name,${DOMAIN}`,
      // A phone must not name itself into the DNS.
      ...['--dhcp-ignore-names', '--dhcp-authoritative', '--no-ping', '--quiet-dhcp'],
    ];
  }
}
