/** The ways that packets must be able to take through this node, under its configuration. */
import { formatPrefix, networkOf, type Prefix } from '../../../protocols/core/address.ts';
import { abilitiesOf, portsOf } from '../../../protocols/engines.ts';
import { TUNNEL_PORT } from '../../../protocols/layers/networks/wire.ts';
import { RECORDS_PORT } from '../../../protocols/layers/records/parameters.ts';
import { CLIENT_PORTS } from '../../model/clients.ts';
import { deviceName, type MeshHost, sampleOf } from '../mesh-host.ts';
import type { Trial } from './ruleset.ts';

/** Any port that no rule is likely to name. */
const SOME_PROGRAM = 49_999;

export interface Path {
  /** Completes "appears to drop". */
  readonly what: string;
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
  /** Undefined for programs' traffic. */
  readonly udpPorts?: readonly number[];
  readonly from: Prefix;
  readonly to: Prefix;
  readonly state: Trial['state'];
}

export async function pathsOf(host: MeshHost): Promise<Path[]> {
  const { config, kernel, meshDevices, networks } = host;
  const { interfaces } = config.mesh;
  const [mesh = { address: 0, length: 32 }] = networks;
  const inMesh = { from: mesh, to: mesh, state: 'new' } as const;
  const { clients, services, takesDrills, olsr } = config;
  const hasNetworks =
    abilitiesOf(config).has('searches') && (!!clients || olsr.announce.length > 0);
  const hasRecords = hasNetworks || !!clients || takesDrills || services.length > 0;
  const udpPorts = [
    ...portsOf(config),
    ...(hasRecords ? [RECORDS_PORT] : []),
    ...(hasNetworks ? [TUNNEL_PORT] : []),
  ];
  const paths: Path[] = [
    ...interfaces.flatMap((name) => [
      { what: `from ${name}`, inputs: [name], outputs: [], udpPorts, ...inMesh },
      { what: `to ${name}`, inputs: [], outputs: [name], udpPorts, ...inMesh },
    ]),
    {
      what: `what this node relays on ${interfaces.join(' and ')}`,
      inputs: interfaces,
      outputs: meshDevices,
      ...inMesh,
    },
  ];
  for (const network of config.olsr.announce) {
    const exit = deviceName(host, (await kernel.lookUp(sampleOf(network)))?.deviceIndex);
    if (exit === undefined || exit === 'lo' || meshDevices.includes(exit)) continue;
    const isUplink = network.length === 0;
    const place = `${isUplink ? 'the Internet' : formatPrefix(network)} on ${exit}`;
    paths.push(
      {
        what: `what the mesh sends to ${place}`,
        inputs: meshDevices,
        outputs: [exit],
        ...inMesh,
        to: network,
      },
      {
        what: `${isUplink ? 'the answers' : 'what comes'} from ${place}`,
        inputs: [exit],
        outputs: meshDevices,
        from: network,
        to: mesh,
        state: isUplink ? 'established' : 'new',
      },
    );
  }
  return clients ? paths.concat(clientPaths(host, clients.interface, mesh)) : paths;
}

function clientPaths({ devices, meshDevices }: MeshHost, name: string, mesh: Prefix): Path[] {
  const [own] = devices.find((device) => device.name === name)?.addresses ?? [];
  if (!own) return [];
  const out = { inputs: [name], from: networkOf(own), to: mesh, state: 'new' } as const;
  const back = { inputs: meshDevices, outputs: [name], from: mesh, to: out.from };
  const udpPorts = [CLIENT_PORTS.dns, CLIENT_PORTS.dhcp];
  return [
    { what: `from the clients on ${name}`, ...out, outputs: [], udpPorts },
    { what: `what the clients on ${name} send to the mesh`, ...out, outputs: meshDevices },
    { what: `the answers to the clients on ${name}`, ...back, state: 'established' },
  ];
}

export function trialsOf({ inputs, outputs, udpPorts, from, to, state }: Path): Trial[] {
  const orNone = (names: readonly string[]): readonly (string | undefined)[] =>
    names.length > 0 ? names : [undefined];
  const ends = { source: sampleOf(from), destination: sampleOf(to), state };
  const kinds =
    udpPorts?.map((port) => ({ protocol: 'udp', port }) as const) ??
    (['udp', 'tcp'] as const).map((protocol) => ({ protocol, port: SOME_PROGRAM }));
  return orNone(inputs).flatMap((input) =>
    orNone(outputs).flatMap((output) => kinds.map((kind) => ({ input, output, ...ends, ...kind }))),
  );
}
