/** The one place that knows which protocols there are. */
import type { Engine } from '../protocols/core/engine.ts';
import type { Random } from '../protocols/core/random.ts';
import { OlsrEngine } from '../protocols/olsr/engine.ts';
import type { LoadParameters } from '../protocols/olsr/load/parameters.ts';
import type { OlsrParameters } from '../protocols/olsr/parameters.ts';

export interface EngineSettings {
  readonly olsr: OlsrParameters;
  readonly load: LoadParameters;
}

type EngineFactory = (settings: EngineSettings, random: Random) => Engine;

const pdOlsr: EngineFactory = ({ olsr, load }, random) => new OlsrEngine(olsr, load, random);

export const ENGINES = {
  auto: pdOlsr,
  'pd-olsr': pdOlsr,
  olsr: ({ olsr }, random) => new OlsrEngine(olsr, undefined, random),
} satisfies Record<string, EngineFactory>;

export type Protocol = keyof typeof ENGINES;
export const PROTOCOLS = Object.keys(ENGINES) as Protocol[];
