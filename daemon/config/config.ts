import { hostname } from 'node:os';
import { type Address, contains, formatPrefix, type Prefix } from '../../protocols/core/address.ts';
import { DEFAULT_AIR_SHARE } from '../../protocols/core/air/scheduler.ts';
import { DISCOVERY_DEFAULTS } from '../../protocols/core/on-demand/parameters.ts';
import { PROBE_DEFAULTS } from '../../protocols/core/probing/parameters.ts';
import type { EngineSettings, Protocol } from '../../protocols/engines.ts';
import { LBSR_DEFAULTS } from '../../protocols/lbsr/parameters.ts';
import { LOAD_DEFAULTS } from '../../protocols/olsr/load/parameters.ts';
import { OLSR_DEFAULTS } from '../../protocols/olsr/parameters.ts';
import { PABR_DEFAULTS } from '../../protocols/pabr/parameters.ts';
import type { LogLevel } from '../base/log.ts';
import { DEFAULT_SOCKET } from '../model/control-protocol.ts';
import type { Service } from '../model/services.ts';
import type { AddressConfig } from './address.ts';
import {
  bssidOf,
  channelOf,
  DEFAULT_CHANNEL,
  DEFAULT_SSID,
  frequencyOf,
  type RadioConfig,
} from './cell.ts';
import {
  type ClientsConfig,
  DEFAULT_NAME_SERVERS,
  defaultChannel,
  defaultSsid,
} from './clients.ts';
import { parseIni } from './ini-file.ts';
import type { WiredConfig } from './medium.ts';
import { SCHEMA } from './schema.ts';
import { Settings } from './settings.ts';
import type { Endpoint } from './values.ts';

export const DEFAULT_CONFIG_FILE = '/etc/manetd/manetd.conf';
export const DEFAULT_KEY_FILE = '/etc/manetd/mesh.key';

/** 10.0.0.0/8 */
const AUTO_NETWORK: Prefix = { address: 0x0a000000, length: 8 };
const MAX_AUTO_LENGTH = 24;

export const DEFAULT_WEB = { host: '127.0.0.1', port: 8698 };
const RECORD_DEFAULTS = { directory: '/var/lib/manetd', maxBytes: 100_000_000 };

export interface MeshConfig {
  readonly interfaces: readonly string[];
  /** For the first interface. */
  readonly address: AddressConfig | undefined;
  readonly prefix: Prefix | undefined;
}

export interface RecordConfig {
  readonly directory: string;
  /** Of one recording. */
  readonly maxBytes: number;
}

export interface Config extends EngineSettings {
  readonly mesh: MeshConfig;
  readonly radio: RadioConfig | undefined;
  readonly radioStatistics: boolean;
  readonly wired: WiredConfig;
  readonly protocol: Protocol;
  readonly uplinkCheck: readonly Address[];
  readonly keyFile: string | undefined;
  readonly clients: ClientsConfig | undefined;
  readonly services: readonly Service[];
  /** Whether a holder of the key may run a drill on this node. */
  readonly takesDrills: boolean;
  readonly socket: string;
  readonly web: Endpoint | undefined;
  readonly record: RecordConfig;
  readonly logLevel: LogLevel;
}

export type FileSettings = Settings<typeof SCHEMA>;

/** This and the next two throw a UsageError, which names the file, the line, the key and what is allowed. */
export function parseConfig(file: string, bytes: Buffer): Config {
  return configOf(parseSettings(file, bytes));
}

export function parseSettings(file: string, bytes: Buffer): FileSettings {
  return new Settings(file, parseIni(file, bytes), SCHEMA);
}

/** Fills in the defaults. */
export function configOf(settings: FileSettings): Config {
  const mesh = readMesh(settings);
  const called = settings.get('mesh.name') ?? hostname();
  const name = called === 'off' ? undefined : called;
  const radio = readRadio(settings, mesh);
  const web = settings.get('web.listen') ?? DEFAULT_WEB;
  return {
    mesh,
    name,
    radio,
    radioStatistics: settings.get('mesh.radio_statistics') ?? true,
    wired: readWired(settings, mesh),
    airShare: settings.get('mesh.air_share') ?? DEFAULT_AIR_SHARE,
    protocol: settings.get('mesh.protocol') ?? 'auto',
    olsr: {
      metric: settings.get('olsr.metric') ?? OLSR_DEFAULTS.metric,
      timers: settings.get('olsr.timers') ?? OLSR_DEFAULTS.timers,
      helloIntervalMs: settings.get('olsr.hello_interval') ?? OLSR_DEFAULTS.helloIntervalMs,
      tcIntervalMs: settings.get('olsr.tc_interval') ?? OLSR_DEFAULTS.tcIntervalMs,
      willingness: settings.get('olsr.willingness') ?? OLSR_DEFAULTS.willingness,
      hysteresis: settings.get('olsr.hysteresis') ?? OLSR_DEFAULTS.hysteresis,
      tcRedundancy: settings.get('olsr.tc_redundancy') ?? OLSR_DEFAULTS.tcRedundancy,
      mprCoverage: settings.get('olsr.mpr_coverage') ?? OLSR_DEFAULTS.mprCoverage,
      announce: settings.get('olsr.announce') ?? OLSR_DEFAULTS.announce,
      gateway: settings.get('olsr.gateway'),
      accept: settings.get('olsr.accept'),
      maxNodes: settings.get('olsr.max_nodes') ?? OLSR_DEFAULTS.maxNodes,
    },
    uplinkCheck: settings.get('olsr.uplink_check') ?? [],
    load: {
      ...LOAD_DEFAULTS,
      rule: settings.get('olsr.load_rule') ?? LOAD_DEFAULTS.rule,
      channelKbps: settings.get('olsr.channel_kbps') ?? LOAD_DEFAULTS.channelKbps,
    },
    pabr: {
      maxReplies: settings.get('pabr.max_replies') ?? PABR_DEFAULTS.maxReplies,
      maxCopies: settings.get('pabr.max_copies') ?? PABR_DEFAULTS.maxCopies,
      lengthSlack: settings.get('pabr.length_slack') ?? PABR_DEFAULTS.lengthSlack,
      maxPaths: settings.get('pabr.max_paths') ?? PABR_DEFAULTS.maxPaths,
      pathLifetimeMs: settings.get('pabr.path_lifetime') ?? PABR_DEFAULTS.pathLifetimeMs,
      maxHops: settings.get('pabr.max_hops') ?? PABR_DEFAULTS.maxHops,
    },
    lbsr: {
      maxHops: settings.get('lbsr.max_hops') ?? LBSR_DEFAULTS.maxHops,
      routeLifetimeMs: settings.get('lbsr.route_lifetime') ?? LBSR_DEFAULTS.routeLifetimeMs,
    },
    discovery: { rate: settings.get('discovery.rate') ?? DISCOVERY_DEFAULTS.rate },
    probe: {
      ...PROBE_DEFAULTS,
      intervalMs: settings.get('probe.interval') ?? PROBE_DEFAULTS.intervalMs,
      tries: settings.get('probe.tries') ?? PROBE_DEFAULTS.tries,
    },
    keyFile: settings.get('security.key_file'),
    clients: readClients(settings, { mesh, name, radio }),
    services: settings.getAll('services.service'),
    takesDrills: settings.get('drill.remote') ?? false,
    socket: settings.get('control.socket') ?? DEFAULT_SOCKET,
    web: web === 'off' ? undefined : web,
    record: {
      directory: settings.get('record.directory') ?? RECORD_DEFAULTS.directory,
      maxBytes: settings.get('record.max_size') ?? RECORD_DEFAULTS.maxBytes,
    },
    logLevel: settings.get('log.level') ?? 'info',
  };
}

function readMesh(settings: FileSettings): MeshConfig {
  const interfaces = settings.get('mesh.interface');
  if (!interfaces) {
    throw settings.error(
      'mesh.interface',
      `is required; allowed: ${SCHEMA['mesh.interface'].allowed}`,
    );
  }
  const given = settings.get('mesh.address');
  const prefix = settings.get('mesh.prefix');
  if (given === 'auto') {
    const autoIn = prefix ?? AUTO_NETWORK;
    if (autoIn.length < AUTO_NETWORK.length || autoIn.length > MAX_AUTO_LENGTH) {
      throw settings.error('mesh.prefix', 'must be from a /8 to a /24 where address = auto');
    }
    return { interfaces, address: { autoIn }, prefix };
  }
  if (given && prefix && !contains(prefix, given.address)) {
    throw settings.error('mesh.address', `must be inside the prefix ${formatPrefix(prefix)}`);
  }
  const address = given && {
    address: given.address,
    length: given.hasLength ? given.length : (prefix?.length ?? 32),
  };
  return { interfaces, address, prefix };
}

function readWired(settings: FileSettings, { interfaces }: MeshConfig): WiredConfig {
  const wired = settings.get('mesh.wired') ?? 'auto';
  if (wired === 'auto') return wired;
  if (wired === 'none') return [];
  const unknown = wired.find((name) => !interfaces.includes(name));
  if (unknown === undefined) return wired;
  throw settings.error(
    'mesh.wired',
    `names "${unknown}", which is not in [mesh] interface; allowed: ${interfaces.join(', ')}, ` +
      'or auto, or none',
  );
}

function readRadio(settings: FileSettings, mesh: MeshConfig): RadioConfig | undefined {
  const country = settings.get('radio.country');
  const ssid = settings.get('radio.ssid');
  const channel = settings.get('radio.channel');
  const bssid = settings.get('radio.bssid');
  const txPower = settings.get('radio.tx_power');
  if (country === undefined) {
    if ((ssid ?? channel ?? bssid ?? txPower) === undefined) return undefined;
    const { allowed } = SCHEMA['radio.country'];
    throw settings.error('radio.country', `is required to set up the radio; allowed: ${allowed}`);
  }
  return {
    interface: mesh.interfaces[0] ?? '',
    country,
    ssid: ssid ?? DEFAULT_SSID,
    frequencyMhz: frequencyOf(channel ?? DEFAULT_CHANNEL),
    bssid: bssid === undefined || bssid === 'auto' ? bssidOf(ssid ?? DEFAULT_SSID) : bssid,
    txPowerDbm: txPower === 'auto' ? undefined : txPower,
  };
}

function readClients(
  settings: FileSettings,
  { mesh, name, radio }: Pick<Config, 'mesh' | 'name' | 'radio'>,
): ClientsConfig | undefined {
  const device = settings.get('clients.interface') ?? 'off';
  if (device === 'off') return undefined;
  if (mesh.interfaces.includes(device)) {
    throw settings.error(
      'clients.interface',
      `is ${device}, which the mesh uses, and one radio cannot be both cell and access point; ` +
        'name an Ethernet port or a second radio',
    );
  }
  const subnet = settings.get('clients.subnet');
  const cellChannel = radio ? channelOf(radio.frequencyMhz) : DEFAULT_CHANNEL;
  return {
    interface: device,
    ssid: settings.get('clients.ssid') ?? defaultSsid(name),
    password: settings.get('clients.password'),
    channel: settings.get('clients.channel') ?? defaultChannel(cellChannel),
    subnet: subnet === 'auto' ? undefined : subnet,
    nameServers: settings.get('clients.dns') ?? DEFAULT_NAME_SERVERS,
  };
}
