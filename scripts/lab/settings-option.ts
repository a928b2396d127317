import { InvalidArgumentError } from 'commander';
import type { DaemonSettings } from './node.ts';

/** Parses `--set section.key=value`. */
export function addSetting(text: string, settings: DaemonSettings = {}): DaemonSettings {
  const [, section, key, value = ''] = /^(\w+)\.(\w+)=(.*)$/.exec(text) ?? [];
  if (!section || !key) throw new InvalidArgumentError('Write it as olsr.load_rule=path-sum.');
  return { ...settings, [section]: { ...settings[section], [key]: value } };
}
