/** What keeps a node from serving phones and laptops. */
import { existsSync } from 'node:fs';
import type { Config } from '../config/config.ts';
import { SYSTEM_PATH } from '../linux/child.ts';
import type { Device } from '../linux/devices.ts';
import { NetlinkFamily, netlinkTo } from '../linux/netlink.ts';
import { Nl80211 } from '../linux/nl80211.ts';
import { Mode, Wifi } from '../linux/wifi.ts';
import { CLIENT_PACKAGES } from '../model/clients.ts';
import { type Finding, problem } from '../model/finding.ts';

type Program = keyof typeof CLIENT_PACKAGES;

const SECOND_RADIO = 'plug in a second radio, or serve clients on an Ethernet port';

export function describeMissing(program: Program): Finding {
  return problem(
    'clients',
    `${program} is not installed, so clients are not served`,
    `run: sudo apt install ${CLIENT_PACKAGES[program]}`,
  );
}

export function checkClientPrograms(isRadio: boolean): Finding[] {
  const needed: Program[] = isRadio ? ['dnsmasq', 'nft', 'hostapd'] : ['dnsmasq', 'nft'];
  return needed
    .filter((name) => !SYSTEM_PATH.split(':').some((path) => existsSync(`${path}/${name}`)))
    .map(describeMissing);
}

/** Nothing for an interface that is no radio, or is not there. */
export async function checkClientRadio(
  { clients, mesh }: Config,
  devices: readonly Device[],
): Promise<Finding[]> {
  const nl80211 = new Nl80211(netlinkTo(NetlinkFamily.generic));
  const abilitiesOf = async (name = ''): Promise<{ wiphy?: number; modes?: number[] }> => {
    const device = devices.find((candidate) => candidate.name === name);
    const wifi = device && new Wifi(nl80211, device.index);
    return wifi && (await wifi.readState()) ? wifi.readAbilities() : {};
  };
  const name = clients?.interface;
  const { wiphy, modes } = await abilitiesOf(name);
  if (name === undefined || !modes) return [];
  for (const other of mesh.interfaces) {
    if ((await abilitiesOf(other)).wiphy !== wiphy) continue;
    const text = `${name} and ${other} are one radio, which cannot be both cell and access point`;
    return [problem('clients', text, SECOND_RADIO)];
  }
  if (modes.includes(Mode.accessPoint)) return [];
  return [problem('clients', `the driver of ${name} cannot be an access point`, SECOND_RADIO)];
}
