import type { SettingName } from './schema.ts';

/** All that a drill may set on other people's nodes. None names a program, a path, a key, a network or a radio. */
export const DRILL_SETTINGS: readonly SettingName[] = [
  'mesh.protocol',
  'mesh.air_share',
  'olsr.metric',
  'olsr.timers',
  'olsr.load_rule',
  'olsr.hello_interval',
  'olsr.tc_interval',
  'olsr.hysteresis',
  'olsr.tc_redundancy',
  'olsr.mpr_coverage',
  'olsr.channel_kbps',
  'pabr.max_replies',
  'pabr.max_copies',
  'pabr.length_slack',
  'pabr.max_paths',
  'pabr.path_lifetime',
  'pabr.max_hops',
  'lbsr.max_hops',
  'lbsr.route_lifetime',
  'discovery.rate',
  'probe.interval',
  'probe.tries',
];
