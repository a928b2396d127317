import type { Medium } from './medium.ts';
import type { Air, Link } from './topology.ts';

const LOSS_STEPS = 10_000;

const portName = (namespace: string, channel: number): string => `${namespace}-${channel}`;

/** Every radio is a veth pair to one bridge. Sending is free, and takes no time. */
export const BRIDGE: Medium = {
  setUp: [
    'ip link add air type bridge mcast_snooping 0',
    'ip link set air up',
    // Where br_netfilter is loaded, it takes this namespace's frames through IP's hooks as well.
    'cd /proc/sys/net; [ ! -d bridge ] || echo 0 >bridge/bridge-nf-call-iptables',
  ],
  addDevice: (namespace, { channel, name }) => [
    `ip link add ${portName(namespace, channel)} master air up type veth peer ${name} netns ${namespace}`,
  ],
  async apply(air, sandbox, namespaceOf) {
    const rules = airRules(air, (node, channel) => portName(namespaceOf(node), channel));
    // nft cannot read from the socket that Node gives a child as its input.
    await sandbox.spawn(['sh', '-c', 'cat | nft --file -'], rules).output();
  },
};

/**
 * The nftables rules that make one bridge behave like the air. A frame passes only between the
 * ports of a link, and a unicast frame only if the link also works the other way.
 *
 * The chain has priority `filter` (-200), since br_netfilter skips bridge chains of priority 0.
 */
function airRules(air: Air, portOf: (node: string, channel: number) => string): string {
  const lossOf = ({ loss }: Link): number => Math.round(loss * LOSS_STEPS);
  const verdicts = (name: string, links: Link[]): string => {
    const elements = links.map(
      (link) =>
        `"${portOf(link.from, link.channel)}" . "${portOf(link.to, link.channel)}" : ` +
        (lossOf(link) === 0 ? 'accept' : `goto lose${lossOf(link)}`),
    );
    const list = elements.length > 0 ? `elements = { ${elements.join(', ')} }` : '';
    return `map ${name} { type ifname . ifname : verdict; ${list}\n}`;
  };

  const { links } = air;
  const lossChains = [...new Set(links.map(lossOf))]
    .filter(Boolean)
    .map((loss) => `chain lose${loss} { numgen random mod ${LOSS_STEPS} < ${loss} drop; accept; }`);
  return `
    table bridge air
    delete table bridge air
    table bridge air {
      ${lossChains.join('\n')}
      ${verdicts('heard', links)}
      ${verdicts(
        'acknowledged',
        links.filter((link) => air.carriesUnicast(link)),
      )}
      chain forward {
        type filter hook forward priority filter; policy drop
        ether daddr & 01:00:00:00:00:00 == 01:00:00:00:00:00 iifname . oifname vmap @heard
        iifname . oifname vmap @acknowledged
      }
    }
  `;
}
