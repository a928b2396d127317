import type { UsageError } from '../base/failure.ts';
import { type Config, configOf, type FileSettings, parseSettings } from './config.ts';
import { readConfigFile } from './ini-file.ts';
import { readKeys } from './key-file.ts';
import type { HmacKeyring } from './keyring.ts';
import { flawIn, warningsAbout } from './review.ts';

export interface Reviewed {
  readonly settings: FileSettings;
  readonly config: Config;
  readonly warnings: readonly string[];
  /** It fails a check or a reload, and is only a warning at the start. */
  readonly flaw: UsageError | undefined;
}

/** All that the daemon reads. The keys are kept apart from the settings, which may be shown. */
export interface Loaded extends Reviewed {
  readonly keyring: HmacKeyring | undefined;
}

/** @throws UsageError */
export function review(file: string, bytes = readConfigFile(file)): Reviewed {
  const settings = parseSettings(file, bytes);
  const config = configOf(settings);
  return {
    settings,
    config,
    warnings: warningsAbout(settings, config),
    flaw: flawIn(settings, config),
  };
}

/** @throws UsageError */
export async function load(file: string): Promise<Loaded> {
  const reviewed = review(file);
  const { keyFile } = reviewed.config;
  if (keyFile === undefined) return { ...reviewed, keyring: undefined };
  const { HmacKeyring } = await import('./keyring.ts');
  return { ...reviewed, keyring: new HmacKeyring(readKeys(keyFile)) };
}

/** Texts by `section.key`, which stand for a while in place of the file's. */
export type Overlay = Readonly<Record<string, string>>;

/** @throws UsageError */
export function overlaid(loaded: Loaded, overlay: Overlay | undefined): Loaded {
  return overlay ? { ...loaded, config: configOf(loaded.settings.overlaidWith(overlay)) } : loaded;
}
