import { contains, formatPrefix } from '../../../protocols/core/address.ts';
import { portsOf } from '../../../protocols/engines.ts';
import { errorMessage } from '../../base/failure.ts';
import { addressFor, presentAddress } from '../../config/address.ts';
import type { Config } from '../../config/config.ts';
import type { Device } from '../../linux/devices.ts';
import { execute } from '../../linux/programs.ts';
import { wrongSysctls } from '../../linux/sysctls.ts';
import { readIfPresent } from '../../linux/sysfs.ts';
import { type Finding, note, ok, problem } from './finding.ts';
import { Firewall } from './firewall.ts';

/** Any port that no rule is likely to name. */
const SOME_PROGRAM = 49_999;

export function checkAddress(device: Device, { mesh }: Config, isRunning: boolean): Finding {
  const { name, addresses } = device;
  const configured = name === mesh.interfaces[0] ? mesh.address : undefined;
  const wanted = configured && addressFor(configured, device);
  const own = wanted
    ? addresses.find(({ address }) => address === wanted.address)
    : presentAddress(device, mesh.prefix);
  if (own && mesh.prefix && !contains(mesh.prefix, own.address) && name === mesh.interfaces[0]) {
    const text = `${name} has ${formatPrefix(own)}, which is outside ${formatPrefix(mesh.prefix)}`;
    return problem('address', text, 'correct "address" or "prefix" in [mesh]');
  }
  if (own) return ok('address', `${name} has ${formatPrefix(own)}`);
  if (!wanted) {
    return problem('address', `${name} has no IPv4 address`, 'set "address = auto" in [mesh]');
  }
  return isRunning
    ? problem('address', `${name} lacks ${formatPrefix(wanted)}`, 'reload manetd')
    : ok('address', `${name} will get ${formatPrefix(wanted)}`);
}

/** manetd sets them as it starts, so a wrong one has been changed since. */
export function checkSysctls(devices: readonly string[]): Finding {
  const wrong = wrongSysctls(devices);
  return wrong.length === 0
    ? ok('sysctls', 'forwarding is on; redirects and rp_filter are off')
    : problem(
        'sysctls',
        `something has changed ${wrong.join(', ')}`,
        'look for it in /etc/sysctl.d, and restart manetd',
      );
}

export async function checkFirewall(config: Config): Promise<Finding[]> {
  let firewall: Firewall;
  try {
    firewall = new Firewall(await execute('nft', '--json', 'list', 'ruleset'));
  } catch (error) {
    const cure = process.getuid?.() === 0 ? 'install nftables' : 'run "sudo manetctl doctor"';
    return [note('firewall', `not checked: ${errorMessage(error)}`, cure)];
  }

  const findings = config.mesh.interfaces.flatMap((device) =>
    (['input', 'output', 'forward'] as const).flatMap((hook) => {
      const ports = hook === 'forward' ? [SOME_PROGRAM] : portsOf(config);
      const blockers = ports.map((udpPort) => firewall.blocker({ hook, device, udpPort }));
      const chain = blockers.find(Boolean);
      if (chain === undefined) return [];
      const blocked = ports.filter((_, index) => blockers[index]).join(', ');
      const [what, match] = {
        input: [`UDP ${blocked} from`, `iifname ${device} udp dport { ${blocked} }`],
        output: [`UDP ${blocked} to`, `oifname ${device} udp dport { ${blocked} }`],
        forward: ['what this node relays on', `iifname ${device} oifname ${device}`],
      }[hook];
      return problem(
        'firewall',
        `the chain "${chain}" appears to drop ${what ?? ''} ${device}`,
        `allow it in your firewall; for now, nft 'insert rule ${chain} ${match ?? ''} accept'`,
      );
    }),
  );
  if (readIfPresent('/proc/net/ip_tables_names')) {
    findings.push(note('firewall', 'iptables-legacy is not checked', 'see "iptables-legacy -S"'));
  }
  return findings.length > 0 ? findings : [ok('firewall', 'nothing is in the way')];
}
