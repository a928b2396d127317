/** Parsers of the options that several scripts have. */
import { InvalidArgumentError } from 'commander';
import type { DaemonSettings } from './lab/node.ts';

export function wholeNumber(text: string): number {
  if (!/^[1-9]\d{0,5}$/.test(text)) throw new InvalidArgumentError('Allowed: 1 to 999999.');
  return Number(text);
}

export function addSetting(text: string, settings: DaemonSettings = {}): DaemonSettings {
  const [, section, key, value = ''] = /^(\w+)\.(\w+)=(.*)$/.exec(text) ?? [];
  if (!section || !key) throw new InvalidArgumentError('Write it as olsr.load_rule=path-sum.');
  return { ...settings, [section]: { ...settings[section], [key]: value } };
}
