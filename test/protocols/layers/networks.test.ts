import { expect, test } from 'vitest';
import { parseAddress } from '../../../protocols/core/address.ts';
import { makePacket } from '../../../protocols/core/ipv4.ts';
import { chain } from '../../../scripts/lab/topologies.ts';
import { configuredNetwork } from '../../support/configured.ts';

const announcing = (prefixes) => `[olsr]\nannounce = ${prefixes}`;

/** The node to which `from` tunnels a packet for the address, if any. */
function tunnelOf(network, from, address) {
  const node = network.node(from);
  let end;
  node.onOtherAction = (action) => action.type === 'encapsulate' && (end = action.node);
  node.route(makePacket(node.address, parseAddress(address), 17, new Uint8Array(8)));
  return [...network.nodes.values()].find((other) => other.address === end)?.name;
}

test('a packet goes to the nearest node that has the narrowest network, and one for a node does not', () => {
  const extra = {
    b: announcing('0.0.0.0/0'),
    d: announcing('0.0.0.0/0, 192.168.4.0/24, 10.9.0.0/24'),
  };
  const network = configuredNetwork('pabr', chain(4), { extra });
  network.run(2000);
  const ends = ['9.9.9.9', '192.168.4.7', '10.9.0.1', '10.0.0.3'].map((to) =>
    tunnelOf(network, 'a', to),
  );
  expect(ends).toEqual(['b', 'd', 'd', undefined]);
});

test('a gateway tunnels to another only while its own uplink is down, and is then given up', () => {
  const extra = { b: announcing('0.0.0.0/0'), c: announcing('0.0.0.0/0') };
  const network = configuredNetwork('c-lbsr', chain(3), { extra });
  network.run(2000);
  expect(['a', 'b'].map((from) => tunnelOf(network, from, '9.9.9.9'))).toEqual(['b', undefined]);
  network.node('b').dispatch({ type: 'uplink', isUp: false });
  network.run(1000);
  expect(['a', 'b'].map((from) => tunnelOf(network, from, '9.9.9.9'))).toEqual(['c', 'c']);
});

test('"accept" keeps networks out', () => {
  const extra = {
    a: '[olsr]\naccept = 192.168.0.0/16',
    b: announcing('0.0.0.0/0, 192.168.4.0/24'),
  };
  const network = configuredNetwork('pabr', chain(2), { extra });
  network.run(1000);
  expect(['9.9.9.9', '192.168.4.7'].map((to) => tunnelOf(network, 'a', to))).toEqual([
    undefined,
    'b',
  ]);
});
