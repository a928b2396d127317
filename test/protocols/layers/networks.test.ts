import { expect, test } from 'vitest';
import { parseAddress } from '../../../protocols/core/address.ts';
import { ByteWriter } from '../../../protocols/core/bytes.ts';
import { makePacket } from '../../../protocols/core/ipv4.ts';
import { TUNNEL_PORT } from '../../../protocols/layers/networks/wire.ts';
import { chain } from '../../../scripts/lab/topologies.ts';
import { twoWay } from '../../../scripts/lab/topology.ts';
import { configuredNetwork } from '../../support/configured.ts';

const announcing = (prefixes) => `[olsr]\nannounce = ${prefixes}`;

/** The node to which `from` tunnels a packet for the address, if any. */
function tunnelOf(network, from, address) {
  const node = network.node(from);
  let end;
  node.onOtherAction = ({ type, node: to, packet }) => {
    if (type !== 'encapsulate') return;
    end = to;
    const datagram = new ByteWriter().u16(TUNNEL_PORT).u16(TUNNEL_PORT).u32(0).append(packet.bytes);
    network.at(network.nowMs, () =>
      node.route(makePacket(node.address, to, 17, datagram.finish())),
    );
  };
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

test.each(['pabr', 'c-lbsr'])(
  'under %s a node that has gone gives way to a wider network, until it is found again',
  (protocol) => {
    const extra = { a: announcing('0.0.0.0/0'), c: announcing('128.0.0.0/1') };
    const network = configuredNetwork(protocol, chain(3), { extra });
    const endAfter = (waitMs) => (network.run(waitMs), tunnelOf(network, 'b', '203.0.113.7'));
    network.run(2000);
    network.air.cut(twoWay('b', 'c'));
    expect([0, 10_000, 30_000, 60_000].map(endAfter)).toEqual(['c', 'a', 'a', 'a']);
    network.air.connect(twoWay('b', 'c'));
    expect(endAfter(180_000)).toBe('c');
  },
);
