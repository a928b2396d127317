import { expect, test } from 'vitest';
import { parseAddress } from '../../../protocols/core/address.ts';
import { ByteWriter } from '../../../protocols/core/bytes.ts';
import { makePacket } from '../../../protocols/core/ipv4.ts';
import { TUNNEL_PORT } from '../../../protocols/layers/networks/wire.ts';
import { chain } from '../../../scripts/lab/topologies.ts';
import { twoWay } from '../../../scripts/lab/topology.ts';
import { configuredNetwork } from '../../support/configured.ts';

const announcing = (prefixes) => `[olsr]\nannounce = ${prefixes}`;

/** The node to which `from` tunnels a packet for the address, if any. By default the packet is its own. */
function tunnelOf(network, from, address, source = network.node(from).address) {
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
  const packet = makePacket(source, parseAddress(address), 17, new Uint8Array(8));
  node.dispatch({ type: 'no-route', packet });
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

/** a is a gateway, and d has a piece of the default route. Then d is cut off. */
function afterLosingD(protocol, extra = {}) {
  const network = configuredNetwork(protocol, chain(4), {
    extra: { a: announcing('0.0.0.0/0'), d: announcing('128.0.0.0/1'), ...extra },
  });
  network.run(10_000);
  network.air.cut(twoWay('c', 'd'));
  network.run(30_000);
  return network;
}

test.each([
  ['another node', '10.0.0.3', 'a'],
  ["another node's client", '192.168.3.7', 'a'],
  ['this node', '10.0.0.2', 'd'],
  ["this node's client", '192.168.2.7', 'd'],
])('only the first node of a path searches for an announcer: from %s', (_, source, end) => {
  const extra = { b: announcing('192.168.2.0/24'), c: announcing('192.168.3.0/24') };
  const network = afterLosingD('auto', extra);
  expect(tunnelOf(network, 'b', '203.0.113.7', parseAddress(source))).toBe(end);
});

test('a relay does search for an announcer if nothing else leads to its network', () => {
  const network = afterLosingD('auto', { a: '' });
  expect(tunnelOf(network, 'b', '203.0.113.7', network.node('a').address)).toBe('d');
});

test.each(['auto', 'pabr', 'c-lbsr'])(
  "under %s a gateway's own uplink takes over from a node that has gone, until that is heard from",
  (protocol) => {
    const network = afterLosingD(protocol);
    const endAfter = (waitMs) => (network.run(waitMs), tunnelOf(network, 'a', '203.0.113.7'));
    expect([0, 10_000, 600_000].map(endAfter)).toEqual(['d', undefined, undefined]);
    network.air.connect(twoWay('c', 'd'));
    network.run(5000);
    tunnelOf(network, 'd', '9.9.9.9');
    expect(endAfter(10_000)).toBe('d');
  },
);
