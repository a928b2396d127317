import { MAX_INTERVAL_MS, MAX_TRIES } from '../../protocols/core/probing/parameters.ts';
import { PROTOCOLS } from '../../protocols/engines.ts';
import { MAX_ROUTE_HOPS } from '../../protocols/lbsr/parameters.ts';
import { WILL_ALWAYS, WILL_NEVER } from '../../protocols/olsr/parameters.ts';
import { MAX_HOPS_LIMIT } from '../../protocols/pabr/parameters.ts';
import { LOG_LEVELS } from '../base/log.ts';
import { CHANNELS } from './cell.ts';
import * as clients from './clients.ts';
import * as value from './values.ts';

const channel = value.oneOf(CHANNELS, '1 to 13, 36, 40, 44, 48, 149, 153, 157, 161, 165');

/** Every setting, by `section.key`. */
export const SCHEMA = {
  'mesh.interface': value.listOf(value.interfaceName),
  'mesh.protocol': value.keyword(PROTOCOLS),
  'mesh.name': value.orOff(value.nodeName),
  'mesh.address': value.orAuto(value.hostAddress),
  'mesh.prefix': value.network,
  'mesh.radio_statistics': value.onOrOff,
  'mesh.wired': value.orKeyword(value.listOf(value.interfaceName), ['auto', 'none']),
  'mesh.air_share': value.percentage(1, 100),
  'radio.country': value.country,
  'radio.ssid': value.ssid,
  'radio.channel': channel,
  'radio.bssid': value.orAuto(value.macAddress),
  'radio.tx_power': value.orAuto(value.dbm),
  'olsr.metric': value.keyword(['etx', 'hop']),
  'olsr.timers': value.keyword(['adaptive', 'rfc']),
  'olsr.load_rule': value.keyword(['next-hop', 'path-sum']),
  'olsr.announce': value.listOf(value.network),
  'olsr.uplink_check': value.listOf(value.address),
  'olsr.gateway': value.address,
  'olsr.accept': value.listOf(value.network),
  'olsr.max_nodes': value.integer(64, 16_384),
  'olsr.willingness': value.integer(WILL_NEVER, WILL_ALWAYS),
  'olsr.hello_interval': value.duration(100, 60_000),
  'olsr.tc_interval': value.duration(100, 600_000),
  'olsr.hysteresis': value.onOrOff,
  'olsr.tc_redundancy': value.keyword(['all', 'mprs', 'selectors']),
  'olsr.mpr_coverage': value.integer(1, 7),
  'olsr.channel_kbps': value.integer(100, 1_000_000),
  'pabr.max_replies': value.integer(1, 16),
  'pabr.max_copies': value.integer(1, 16),
  'pabr.length_slack': value.integer(0, 8),
  'pabr.max_paths': value.integer(4, 8192),
  'pabr.path_lifetime': value.duration(1000, 3_600_000),
  'pabr.max_hops': value.integer(1, MAX_HOPS_LIMIT),
  'lbsr.max_hops': value.integer(1, MAX_ROUTE_HOPS),
  'lbsr.route_lifetime': value.duration(1000, 3_600_000),
  'discovery.rate': value.integer(1, 100),
  'probe.interval': value.duration(50, MAX_INTERVAL_MS),
  'probe.tries': value.integer(3, MAX_TRIES),
  'security.key_file': value.absolutePath,
  'clients.interface': value.orOff(value.interfaceName),
  'clients.ssid': value.ssid,
  'clients.password': clients.password,
  'clients.channel': channel,
  'clients.subnet': value.orAuto(clients.subnet),
  'clients.dns': value.listOf(value.address),
  'services.service': clients.service,
  'drill.remote': value.onOrOff,
  'control.socket': value.socketPath,
  'web.listen': value.orOff(value.endpoint),
  'record.directory': value.absoluteDirectory,
  'record.max_size': value.size(10, 4_000_000),
  'log.level': value.keyword(LOG_LEVELS),
};

export type SettingName = keyof typeof SCHEMA;
