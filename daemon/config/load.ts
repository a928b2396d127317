import { type Config, loadConfig } from './config.ts';
import { readKeys } from './key-file.ts';
import type { HmacKeyring } from './keyring.ts';

/** All that the daemon reads. The keys are kept apart from the settings, which may be shown. */
export interface Loaded {
  readonly config: Config;
  readonly keyring: HmacKeyring | undefined;
}

/** @throws UsageError */
export async function load(file: string): Promise<Loaded> {
  const config = loadConfig(file);
  if (config.keyFile === undefined) return { config, keyring: undefined };
  const { HmacKeyring } = await import('./keyring.ts');
  return { config, keyring: new HmacKeyring(readKeys(config.keyFile)) };
}
