import { formatAddress, formatPrefix, type Prefix } from '../../../protocols/core/address.ts';
import { NetlinkFamily, netlinkTo } from '../../linux/netlink.ts';
import { deleteLeftover, hasRules, replaceTable } from '../../linux/nftables.ts';
import { TUN_NAME } from '../../linux/tun.ts';
import { CLIENT_PORTS } from '../../model/clients.ts';

export const CLIENTS_TABLE = 'manetd_clients';

export interface Layout {
  readonly meshInterfaces: readonly string[];
  readonly announced: readonly Prefix[];
  /** This node's own clients, with its address among them. */
  readonly served: { readonly interface: string; readonly own: Prefix } | undefined;
  /** Of every node, if this one is their gateway. */
  readonly translated: readonly Prefix[];
}

/** Leads clients to the node's servers, keeps them out of its other networks, and at a gateway translates their addresses. */
export class ClientFirewall {
  private content = '';

  /** Also puts the table back after another program has flushed it. Rejects with the cause. */
  async keep(layout: Layout): Promise<void> {
    const content = [...servingChains(layout), ...gatewayChains(layout)].join('\n');
    if (content === '') return this.remove();
    const netfilter = netlinkTo(NetlinkFamily.netfilter);
    if (content === this.content && (await hasRules(netfilter, CLIENTS_TABLE))) return;
    await replaceTable(CLIENTS_TABLE, content);
    this.content = content;
  }

  async remove(): Promise<void> {
    this.content = '';
    await deleteLeftover(CLIENTS_TABLE);
  }
}

function setOf(names: readonly string[]): string {
  return `{ ${names.map((name) => `"${name}"`).join(', ')} }`;
}

function servingChains({ served, meshInterfaces, announced }: Layout): string[] {
  if (!served) return [];
  const { dns, dhcp, web } = CLIENT_PORTS;
  const [device, own] = [`"${served.interface}"`, formatAddress(served.own.address)];
  const allowed = announced.map((prefix) => `ip daddr ${formatPrefix(prefix)} accept`);
  return [
    // A broadcast cannot be translated, so the ports of DHCP are rewritten.
    `chain dhcp_in { type filter hook prerouting priority raw
      iifname ${device} udp dport 67 udp dport set ${dhcp}; }`,
    `chain dhcp_out { type filter hook output priority raw
      oifname ${device} udp sport ${dhcp} udp sport set 67; }`,
    `chain servers { type nat hook prerouting priority dstnat - 1
      iifname != ${device} accept
      ip daddr ${own} meta l4proto { tcp, udp } th dport 53 dnat to ${own}:${dns}
      ip daddr ${own} tcp dport 80 dnat to ${own}:${web}; }`,
    // The mesh's tunnel has a smaller MTU, and many servers never hear of that.
    `chain onward { type filter hook forward priority filter
      iifname != ${device} accept
      tcp flags syn tcp option maxseg size set rt mtu
      oifname ${setOf([...meshInterfaces, TUN_NAME])} accept
      ${[...allowed, 'reject'].join('\n')}; }`,
  ];
}

function gatewayChains({ served, meshInterfaces, announced, translated }: Layout): string[] {
  if (translated.length === 0) return [];
  const inside = setOf([...meshInterfaces, TUN_NAME, ...(served ? [served.interface] : [])]);
  const known = announced
    .filter(({ length }) => length > 0)
    .map((prefix) => `ip saddr ${formatPrefix(prefix)} accept`);
  return [
    `set subnets { type ipv4_addr; flags interval; auto-merge
      elements = { ${[...new Set(translated.map(formatPrefix))].join(', ')} }; }`,
    `chain out { type nat hook postrouting priority srcnat
      iifname ${inside} oifname != ${inside} ip saddr @subnets masquerade; }`,
    `chain back { type filter hook forward priority filter
      ${[...known, `iifname != ${inside} ip daddr @subnets ct state new drop`].join('\n')}; }`,
  ];
}
