/** Samples of the datagrams that a release sends, from its engines on virtual time. */
import type { parseConfig } from '../../daemon/config/config.ts';
import type { HmacKeyring } from '../../daemon/config/keyring.ts';
import { formatAddress } from '../../protocols/core/address.ts';
import type { createEngine, Protocol } from '../../protocols/engines.ts';
import { diamondInRing } from '../lab/topologies.ts';
import { twoWay } from '../lab/topology.ts';
import { VirtualNetwork } from '../sim/network.ts';

export interface Library {
  readonly parseConfig: typeof parseConfig;
  readonly createEngine: typeof createEngine;
  readonly HmacKeyring: typeof HmacKeyring;
}

export interface Sample {
  readonly source: string;
  readonly destination: string;
  readonly port: number;
  readonly hex: string;
}

const MESH = diamondInRing();
const SETTINGS = '[mesh]\ninterface=mesh0\nname=避難所\n[olsr]\nannounce=192.168.4.0/24';

/** One datagram of each port and length, while the mesh starts, carries pings, loses a link and restarts a node. */
export function samplePackets(library: Library, protocol: Protocol, key?: Buffer): Sample[] {
  const config = library.parseConfig('the settings', Buffer.from(SETTINGS));
  const keyring = key && new library.HmacKeyring([key]);
  const network = new VirtualNetwork(MESH, {
    createEngine: (_, random) => library.createEngine(protocol, config, random, keyring),
  });
  const samples = new Map<string, Sample>();
  network.onSend = ({ address }, { port, destination, payload }) => {
    const ends = { source: formatAddress(address), destination: formatAddress(destination) };
    const hex = Buffer.from(payload).toString('hex');
    samples.set(`${port} ${key ? '' : hex.slice(0, 4)} ${hex.length}`, { ...ends, port, hex });
  };
  network.run(5000);
  for (const to of 'ef') network.pings.stream('a', to, 100, 40);
  network.run(2000);
  network.air.cut(twoWay('c', 'e'));
  network.boot('d');
  network.run(3000);
  return [...samples.values()];
}
