/** Finds the settings that are valid one by one, and still will not do what they say. */
import { covers } from '../../protocols/core/address.ts';
import { MAX_TRIES } from '../../protocols/core/probing/parameters.ts';
import { type Ability, abilitiesOf } from '../../protocols/engines.ts';
import { MAX_NAME_BYTES } from '../../protocols/layers/directory/parameters.ts';
import { MAX_NETWORKS } from '../../protocols/layers/networks/wire.ts';
import type { UsageError } from '../base/failure.ts';
import { isPresent, isWireless } from '../linux/sysfs.ts';
import type { Config, FileSettings } from './config.ts';
import { isCountry } from './countries.ts';
import { SCHEMA, type SettingName } from './schema.ts';

/** By section or by setting, and the latter counts. Null is for one that every protocol obeys. */
const NEEDS: Partial<Record<string, Ability | null>> = {
  olsr: 'olsr',
  'olsr.willingness': null,
  'olsr.announce': null,
  'olsr.uplink_check': null,
  'olsr.gateway': null,
  'olsr.accept': null,
  'olsr.load_rule': 'load',
  'olsr.channel_kbps': 'load',
  pabr: 'pabr',
  lbsr: 'lbsr',
  discovery: 'searches',
  probe: 'probes',
  'mesh.radio_statistics': 'driver',
};

export function warningsAbout(settings: FileSettings, config: Config): string[] {
  const abilities = abilitiesOf(config);
  const { protocol, olsr } = config;
  const clashes = clashesIn(config, abilities);
  for (const name of Object.keys(SCHEMA) as SettingName[]) {
    if (settings.get(name) === undefined) continue;
    const need = name in NEEDS ? NEEDS[name] : NEEDS[name.split('.', 1).join()];
    const timers = need === 'probes' ? ` with timers = ${olsr.timers}` : '';
    const problem =
      need && !abilities.has(need)
        ? `has no effect under protocol = ${protocol}${timers}`
        : clashes[name];
    if (problem) settings.warn(name, problem);
  }
  if (Buffer.byteLength(config.name ?? '') > MAX_NAME_BYTES) {
    settings.warn('mesh.name', `is not set, and the host name is cut to ${MAX_NAME_BYTES} bytes`);
  }
  return settings.warnings;
}

/** What is refused now, although release 0.1.0 took it. A node that has it must still start. */
export function flawIn(settings: FileSettings, { radio }: Config): UsageError | undefined {
  if (!radio || isCountry(radio.country)) return undefined;
  const { allowed } = SCHEMA['radio.country'];
  return settings.error('radio.country', `cannot be "${radio.country}"; allowed: ${allowed}`);
}

/** What to say of each setting, if the file has it. */
function clashesIn(
  { protocol, mesh, olsr, load, pabr, probe, clients, takesDrills, keyFile }: Config,
  abilities: ReadonlySet<Ability>,
): Partial<Record<SettingName, string | false>> {
  const { prefix } = mesh;
  const acceptsMesh = prefix && olsr.accept?.some((one) => one.length > 0 && covers(one, prefix));
  const capped = pabr.maxReplies > pabr.maxCopies;
  const isUnserved = !clients && 'has no effect without "interface" in [clients]';
  const isCable = clients && isPresent(clients.interface) && !isWireless(clients.interface);
  const isNoRadio = isCable ? `has no effect, since ${clients.interface} is not Wi-Fi` : isUnserved;
  return {
    'clients.ssid': isNoRadio,
    'clients.password': isNoRadio,
    'clients.channel': isNoRadio,
    'clients.subnet': isUnserved,
    'clients.dns': isUnserved,
    'drill.remote':
      takesDrills && keyFile === undefined && 'has no effect without "key_file" in [security]',
    'olsr.announce':
      abilities.has('searches') &&
      olsr.announce.length >= MAX_NETWORKS &&
      `is passed on only up to ${MAX_NETWORKS} networks where OLSR does not carry it`,
    'olsr.accept':
      abilities.has('searches') &&
      !acceptsMesh &&
      `does not hold for the routes that protocol = ${protocol} seeks inside the mesh's network; ` +
        'set "prefix" in [mesh] to a network that it allows, or use pd-olsr',
    'olsr.uplink_check':
      !olsr.announce.some(({ length }) => length === 0) &&
      'has no effect unless announce has 0.0.0.0/0',
    'olsr.load_rule':
      load.rule === 'path-sum' &&
      olsr.tcRedundancy !== 'all' &&
      `sees only some of the paths with tc_redundancy = ${olsr.tcRedundancy}; set that to all`,
    'probe.tries':
      abilities.has('lbsr') &&
      2 * probe.tries > MAX_TRIES &&
      `is doubled for a source route only up to ${MAX_TRIES}`,
    'pabr.max_replies': capped && `is capped at max_copies, which is ${pabr.maxCopies}`,
    'pabr.max_copies': capped && `caps max_replies, which is ${pabr.maxReplies}`,
  };
}
