import { contains, formatPrefix, type Prefix } from '../../protocols/core/address.ts';
import { LOAD_DEFAULTS } from '../../protocols/olsr/load/parameters.ts';
import { OLSR_DEFAULTS, WILL_ALWAYS, WILL_NEVER } from '../../protocols/olsr/parameters.ts';
import { DEFAULT_SOCKET } from '../control/protocol.ts';
import { type EngineSettings, type Protocol, PROTOCOLS } from '../engines.ts';
import { LOG_LEVELS, type LogLevel } from '../log.ts';
import { readIniFile } from './ini-file.ts';
import { Settings } from './settings.ts';
import * as value from './values.ts';

export const DEFAULT_CONFIG_FILE = '/etc/manetd/manetd.conf';

export const SCHEMA = {
  'mesh.interface': value.listOf(value.interfaceName),
  'mesh.protocol': value.keyword(PROTOCOLS),
  'mesh.address': value.hostAddress,
  'mesh.prefix': value.network,
  'olsr.metric': value.keyword(['hop']),
  'olsr.load_rule': value.keyword(['next-hop', 'path-sum']),
  'olsr.announce': value.listOf(value.network),
  'olsr.willingness': value.integer(WILL_NEVER, WILL_ALWAYS),
  'olsr.hello_interval': value.duration(100, 60_000),
  'olsr.tc_interval': value.duration(100, 600_000),
  'olsr.hysteresis': value.onOrOff,
  'olsr.tc_redundancy': value.keyword(['all', 'mprs', 'selectors']),
  'olsr.mpr_coverage': value.integer(1, 7),
  'olsr.channel_kbps': value.integer(100, 1_000_000),
  'control.socket': value.socketPath,
  'log.level': value.keyword(LOG_LEVELS),
};

export interface MeshConfig {
  readonly interfaces: readonly string[];
  /** For the first interface, with the length of its subnet. */
  readonly address: Prefix | undefined;
  readonly prefix: Prefix | undefined;
}

export interface Config extends EngineSettings {
  readonly mesh: MeshConfig;
  readonly protocol: Protocol;
  readonly socket: string;
  readonly logLevel: LogLevel;
}

/** @throws UsageError, which names the file, the line, the key and what is allowed. */
export function loadConfig(file: string): Config {
  const settings = new Settings(file, readIniFile(file), SCHEMA);
  return {
    mesh: readMesh(settings),
    protocol: settings.get('mesh.protocol') ?? 'auto',
    olsr: {
      helloIntervalMs: settings.get('olsr.hello_interval') ?? OLSR_DEFAULTS.helloIntervalMs,
      tcIntervalMs: settings.get('olsr.tc_interval') ?? OLSR_DEFAULTS.tcIntervalMs,
      willingness: settings.get('olsr.willingness') ?? OLSR_DEFAULTS.willingness,
      hysteresis: settings.get('olsr.hysteresis') ?? OLSR_DEFAULTS.hysteresis,
      tcRedundancy: settings.get('olsr.tc_redundancy') ?? OLSR_DEFAULTS.tcRedundancy,
      mprCoverage: settings.get('olsr.mpr_coverage') ?? OLSR_DEFAULTS.mprCoverage,
      announce: settings.get('olsr.announce') ?? OLSR_DEFAULTS.announce,
    },
    load: {
      ...LOAD_DEFAULTS,
      rule: settings.get('olsr.load_rule') ?? LOAD_DEFAULTS.rule,
      channelKbps: settings.get('olsr.channel_kbps') ?? LOAD_DEFAULTS.channelKbps,
    },
    socket: settings.get('control.socket') ?? DEFAULT_SOCKET,
    logLevel: settings.get('log.level') ?? 'info',
  };
}

function readMesh(settings: Settings<typeof SCHEMA>): MeshConfig {
  const interfaces = settings.get('mesh.interface');
  if (!interfaces) {
    throw settings.error(
      'mesh.interface',
      `is required; allowed: ${SCHEMA['mesh.interface'].allowed}`,
    );
  }
  const given = settings.get('mesh.address');
  const prefix = settings.get('mesh.prefix');
  if (given && prefix && !contains(prefix, given.address)) {
    throw settings.error('mesh.address', `must be inside the prefix ${formatPrefix(prefix)}`);
  }
  const address = given && {
    address: given.address,
    length: given.hasLength ? given.length : (prefix?.length ?? 32),
  };
  return { interfaces, address, prefix };
}
