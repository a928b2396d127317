import type { Log } from '../base/log.ts';
import type { Config } from '../config/config.ts';
import type { HmacKeyring } from '../config/keyring.ts';
import type { Overlay } from '../config/load.ts';
import type { UndoFile } from '../linux/undo-file.ts';
import type { Sources } from '../northbound/sources.ts';

/** What the services have of the process. Each value is the one that holds now. */
export interface Surroundings extends Sources {
  readonly config: Config;
  readonly keyring: HmacKeyring | undefined;
  readonly log: Log;
  readonly undoFile: UndoFile;
  /** Runs with these settings until that time at the latest. Resolves with why they cannot run, if so. */
  overlay(settings: Overlay | undefined, untilMs?: number): Promise<string | undefined>;
}
