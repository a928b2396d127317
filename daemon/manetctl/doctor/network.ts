import { contains, formatPrefix } from '../../../protocols/core/address.ts';
import { errorMessage } from '../../base/failure.ts';
import { checkFirewall } from '../../checks/firewall/firewall.ts';
import { surveyHost } from '../../checks/mesh-host.ts';
import { checkRoutes } from '../../checks/routes.ts';
import { addressFor, presentAddress } from '../../config/address.ts';
import type { Config } from '../../config/config.ts';
import type { Device } from '../../linux/devices.ts';
import { wrongSysctls } from '../../linux/sysctls.ts';
import { type Finding, note, ok, problem } from '../../model/finding.ts';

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

/** What other programs have put in the mesh's way. `seen` is what the daemon has found. */
export async function checkSurroundings(
  config: Config,
  seen: readonly Finding[],
): Promise<Finding[]> {
  const host = await surveyHost(config);
  const routes = [...(await checkRoutes(host)), ...seen.filter(({ check }) => check === 'clash')];
  const firewall = await checkFirewall(host).catch((error: unknown) => {
    const cure = process.getuid?.() === 0 ? 'install nftables' : 'run "sudo manetctl doctor"';
    return [note('firewall', `not checked: ${errorMessage(error)}`, cure)];
  });
  return [
    ...(routes.length > 0 ? routes : [ok('routes', 'no other network is in the way')]),
    ...(firewall.length > 0 ? firewall : [ok('firewall', 'nothing is in the way')]),
  ];
}
