import { expect, test } from 'vitest';
import { PROTOCOLS } from '../../../protocols/engines.ts';
import { chain } from '../../../scripts/lab/topologies.ts';
import { keyedNetwork } from '../../support/keyed.ts';

const complaints = (network) =>
  [...network.nodes.keys()].filter((name) => network.summary(name).mismatches.length > 0);

function talk(network) {
  for (const name of 'af') network.ping(name, network.node('c').address + 100, 9000);
}

test.each(PROTOCOLS)(
  'under %s, two distant nodes with one address both say so',
  { tags: 'slow' },
  (protocol) => {
    const network = keyedNetwork(protocol, chain(6));
    const [a, f] = [network.node('a'), network.node('f')];
    f.radios[0].address = f.address = a.address;
    f.dispatch({ type: 'interface-down', name: 'mesh0' });
    const local = { ...f.radios[0], mtu: 1500, network: { address: 0x0a000000, length: 8 } };
    f.dispatch({ type: 'interface-up', interface: local });
    network.run(6000);
    talk(network);
    expect(complaints(network)).toEqual(['a', 'f']);
    for (const { log } of [a, f]) expect(log.join()).toContain('10.0.0.1 is also the address of');
  },
);

test.each(PROTOCOLS)(
  'under %s, a node that restarts does not take its own address for a duplicate',
  { tags: 'slow' },
  (protocol) => {
    const network = keyedNetwork(protocol, chain(6));
    for (let round = 0; round < 3; round++) {
      network.ping('a', 'f', 20);
      network.boot('a');
      talk(network);
    }
    expect(complaints(network)).toEqual([]);
  },
);
