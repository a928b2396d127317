/** The one place that knows which protocols there are. */
import { AutoEngine } from './auto/engine.ts';
import { HybridEngine } from './auto/hybrid.ts';
import type { Engine } from './core/engine.ts';
import { LinkLayer } from './core/link-layer.ts';
import type { DiscoveryParameters } from './core/on-demand/parameters.ts';
import type { LinkMonitor } from './core/probing/link-monitor.ts';
import type { ProbeParameters } from './core/probing/parameters.ts';
import type { Random } from './core/random.ts';
import { AuthenticatedEngine } from './layers/auth/engine.ts';
import type { Keyring } from './layers/auth/wire.ts';
import { DirectoryEngine } from './layers/directory/engine.ts';
import { MismatchDetector } from './layers/mismatch-detector.ts';
import { NetworksEngine } from './layers/networks/engine.ts';
import { NodeService } from './layers/node-service.ts';
import { ProbedEngine } from './layers/probing/engine.ts';
import { RecordsEngine } from './layers/records/engine.ts';
import { KIND, RECORDS_PORT } from './layers/records/parameters.ts';
import { ScheduledEngine } from './layers/scheduled-engine.ts';
import { LbsrEngine } from './lbsr/engine.ts';
import { DATA_PORT, LBSR_PORT, type LbsrParameters } from './lbsr/parameters.ts';
import { OlsrEngine } from './olsr/engine.ts';
import type { LoadParameters } from './olsr/load/parameters.ts';
import { OLSR_PORT, type OlsrParameters, WILL_NEVER } from './olsr/parameters.ts';
import { PabrEngine } from './pabr/engine.ts';
import { PABR_PORT, type PabrParameters } from './pabr/parameters.ts';

export interface EngineSettings {
  /** Without one, the node takes no part in spreading names. */
  readonly name?: string;
  /** Of each radio's channel, for all the node's control traffic. */
  readonly airShare?: number;
  readonly olsr: OlsrParameters;
  readonly load: LoadParameters;
  readonly pabr: PabrParameters;
  readonly lbsr: LbsrParameters;
  readonly discovery: DiscoveryParameters;
  readonly probe: ProbeParameters;
}

type EngineFactory = (settings: EngineSettings, random: Random, layer: LinkLayer) => Engine;

const relays = ({ olsr }: EngineSettings): boolean => olsr.willingness !== WILL_NEVER;

/** Puts a prober beneath the engine. */
const probed =
  (
    create: (
      settings: EngineSettings,
      random: Random,
      layer: LinkLayer,
      monitor: LinkMonitor,
    ) => Engine,
  ): EngineFactory =>
  (settings, random, layer) =>
    new ProbedEngine(settings.probe, layer, (monitor) => create(settings, random, layer, monitor));

const hybrid = probed(
  (settings, random, layer, monitor) =>
    new HybridEngine(
      (standby) => new OlsrEngine(settings.olsr, settings.load, layer, monitor, random, standby),
      new PabrEngine(settings, relays(settings), monitor, random),
      layer.links,
    ),
);

export const ENGINES = {
  auto: (settings, random, layer) =>
    new AutoEngine(
      hybrid(settings, random, layer),
      new LbsrEngine('c-lbsr', settings, relays(settings), random),
    ),
  'pd-olsr': probed(
    ({ olsr, load }, random, layer, monitor) => new OlsrEngine(olsr, load, layer, monitor, random),
  ),
  olsr: probed(
    ({ olsr }, random, layer, monitor) => new OlsrEngine(olsr, undefined, layer, monitor, random),
  ),
  pabr: probed(
    (settings, random, _, monitor) => new PabrEngine(settings, relays(settings), monitor, random),
  ),
  'c-lbsr': (settings, random) => new LbsrEngine('c-lbsr', settings, relays(settings), random),
  lbsr: (settings, random) => new LbsrEngine('lbsr', settings, relays(settings), random),
} satisfies Record<string, EngineFactory>;

export type Protocol = keyof typeof ENGINES;
export const PROTOCOLS = Object.keys(ENGINES) as Protocol[];

const PROTOCOLS_BY_PORT = new Map([
  [OLSR_PORT, 'OLSR'],
  [PABR_PORT, 'PABR'],
  [LBSR_PORT, 'LBSR'],
]);

/** Their packets are sent once, or cross one-way links, so their senders are challenged harder. */
const URGENT_PORTS = [PABR_PORT, LBSR_PORT, DATA_PORT, RECORDS_PORT];

/** OLSR announces networks itself, and routes to all that it can reach. */
function withNetworks(router: Engine, { olsr }: EngineSettings, service: NodeService): Engine {
  if (router.needs.packets) return new NetworksEngine(router, olsr, service);
  service.own.publish(KIND.networks);
  return router;
}

/** With a keyring, the mesh is closed to nodes that lack its key. */
export function createEngine(
  protocol: Protocol,
  settings: EngineSettings,
  random: Random,
  keyring?: Keyring,
  service = new NodeService(random),
): Engine {
  const { name } = settings;
  const { records, own, names } = service;
  const layer = new LinkLayer(settings.airShare);
  const router = withNetworks(ENGINES[protocol](settings, random, layer), settings, service);
  const served = new RecordsEngine(router, records, own, name === undefined ? name : names, random);
  const checksumOf = (node: number): number => records.checksumOf(node);
  const named =
    name === undefined ? served : new DirectoryEngine(served, name, names, checksumOf, random);
  const engine = new MismatchDetector(named, PROTOCOLS_BY_PORT);
  const sealed = keyring ? new AuthenticatedEngine(engine, keyring, URGENT_PORTS, random) : engine;
  return new ScheduledEngine(sealed, layer.scheduler);
}

/** The UDP ports that the protocol cannot do without. */
export function portsOf(settings: EngineSettings & { readonly protocol: Protocol }): number[] {
  const { ports, needs } = ENGINES[settings.protocol](settings, () => 0, new LinkLayer());
  return [...ports, ...(needs.tunnel ? [needs.tunnel.port] : [])].sort((a, b) => a - b);
}

/** What the costs in its reports mean. The on-demand protocols count hops. */
export function metricOf(
  settings: EngineSettings & { readonly protocol: Protocol },
): OlsrParameters['metric'] {
  return portsOf(settings).includes(OLSR_PORT) ? settings.olsr.metric : 'hop';
}

/** What a group of settings is for. `driver` is asking a Wi-Fi driver for its statistics. */
export type Ability = 'olsr' | 'load' | 'pabr' | 'lbsr' | 'searches' | 'probes' | 'driver';

export function abilitiesOf(
  settings: EngineSettings & { readonly protocol: Protocol },
): Set<Ability> {
  const { ports, needs } = ENGINES[settings.protocol](settings, () => 0, new LinkLayer());
  const has: Record<Ability, unknown> = {
    olsr: ports.includes(OLSR_PORT),
    load: needs.load,
    pabr: ports.includes(PABR_PORT),
    lbsr: ports.includes(LBSR_PORT),
    searches: needs.packets,
    probes: needs.use ?? needs.packets,
    driver: needs.use ?? needs.load,
  };
  return new Set((Object.keys(has) as Ability[]).filter((ability) => has[ability]));
}
