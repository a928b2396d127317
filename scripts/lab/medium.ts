import type { Air, Link } from './topology.ts';

const LOSS_STEPS = 10_000;

/**
 * The nftables rules that make one bridge behave like the air. A frame passes only between the
 * ports of a link, and a unicast frame only if the link also works the other way.
 *
 * The chain has priority `filter` (-200), since br_netfilter skips bridge chains of priority 0.
 */
export function mediumRules(air: Air, portOf: (node: string, channel: number) => string): string {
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
