import { expect, test } from 'vitest';
import { makePacket } from '../../../protocols/core/ipv4.ts';
import { oneWay, topologyOf } from '../../../scripts/lab/topology.ts';
import { arrows, arrowsAlong, lbsrNetwork } from '../../support/lbsr.ts';
import { answered, at } from '../../support/pabr.ts';

const clbsr = (...args) => lbsrNetwork('c-lbsr', ...args);

/** How the data of the last half second crossed each hop. */
const hopsOfData = (network) =>
  new Set(
    network
      .sent('data')
      .filter(({ atMs }) => atMs > network.nowMs - 500)
      .map(({ sender, to, isUnicast }) => sender + (isUnicast ? '=' : '>') + to),
  );

test('data is unicast over two-way hops, and follows a hop as it turns one-way and back', () => {
  const network = clbsr(arrows('abcda', 'cb'));
  network.pings.stream('a', at('c'), 50, 400);
  network.run(2000);
  expect(hopsOfData(network)).toEqual(new Set(['a>b', 'b=c']));
  network.air.cut(oneWay('c', 'b'));
  network.run(3000);
  expect(hopsOfData(network)).toEqual(new Set(['a>b', 'b>c']));
  network.air.connect([...oneWay('c', 'b'), ...oneWay('b', 'a')]);
  network.run(2000);
  expect(hopsOfData(network)).toEqual(new Set(['a=b', 'b=c']));
});

test('hearing a neighbour on another channel does not make a hop two-way', () => {
  const network = clbsr(topologyOf(oneWay('a', 'b'), oneWay('b', 'a', { channel: 1 })));
  const pings = network.pings.stream('a', 'b', 100, 30);
  network.run(4000);
  expect([answered(pings).length, network.sourceRoute('a', 'b')]).toEqual([30, 'a>b']);
});

test("a node's second address is found too", () => {
  const network = clbsr(topologyOf(arrowsAlong('abca'), arrowsAlong('cdc', { channel: 1 })));
  expect(network.ping('a', network.node('c').radios[1].address).fate).toBe('delivered');
  expect(network.ping('a', 'd').roundTripMs).toBeDefined();
});

test.each(['ab', 'bc', 'cd', 'da'])('a route that breaks at %s is replaced within 3 s', (hop) => {
  const network = clbsr({ nodes: [...'abcde'], links: arrowsAlong('abcda') });
  const pings = network.pings.stream('a', at('c'), 50, 200);
  network.run(2000);
  network.air.cut(oneWay(...hop));
  network.air.connect(arrowsAlong(`${hop[0]}e${hop[1]}`));
  network.run(10_000);
  const later = pings.filter(({ sentMs }) => sentMs >= 4000);
  expect(later.every(({ fate, fateMs }) => fate === 'delivered' && fateMs < 1000)).toBe(true);
  expect(network.counters('a').routesBroken).toBe(1);
});

test('a route that broke while it was idle costs no packet', () => {
  const network = clbsr(arrows('abca', 'dc'));
  network.ping('a', 'c', 5000);
  network.air.cut(oneWay('a', 'b'));
  network.air.connect(oneWay('a', 'd'));
  expect(network.ping('a', 'c', 3000).roundTripMs).toBeDefined();
  expect(network.sourceRoute('a', 'c')).toBe('a>d>c');
});

test(
  'ten hops that each lose 10% are not taken for broken in five minutes',
  { tags: 'slow' },
  () => {
    const network = clbsr(topologyOf(arrowsAlong('abcdefghija', { loss: 0.1 })));
    const pings = network.pings.stream('a', 'f', 500, 600);
    network.run(300_000);
    expect(answered(pings).length).toBeGreaterThan(150);
    expect(network.total('routesBroken')).toBe(0);
  },
);

test('the destination learns its way back from a check, if the Lconf is lost', () => {
  const network = clbsr(arrows('abca'));
  const transmit = network.transmit.bind(network);
  network.transmit = (sender, datagram) => datagram.payload[1] === 2 || transmit(sender, datagram);
  expect(network.ping('a', 'c').roundTripMs).toBeLessThan(100);
  expect([network.sent('lconf').length, network.floods().length]).toEqual([0, 1]);
});

test('a second after the traffic the mesh is silent, and later the routes are gone', () => {
  const network = clbsr(arrows('abca'));
  network.run(60_000);
  expect(network.log).toEqual([]);
  network.ping('a', 'c', 29_000);
  expect([network.log.at(-1).atMs < 61_100, network.sourceRoute('a', 'c')]).toEqual([
    true,
    'a>b>c',
  ]);
  network.run(3000);
  expect([network.sourceRoute('a', 'c'), network.reportsOf('a').neighbors()]).toEqual([
    undefined,
    [],
  ]);
});

test('each relay takes one off the TTL', () => {
  const network = clbsr(arrows('abcdea'));
  const fates = [];
  network.conclude = ({ bytes }, fate) => fates.push([fate, bytes[8]]);
  for (const ttl of [1, 2, 3, 64]) {
    const packet = makePacket(at('a'), at('d'), 17, new Uint8Array(8));
    packet.bytes[8] = ttl;
    network.node('a').route(packet);
    network.run(500);
  }
  expect(fates).toEqual([
    ['expired', 1],
    ['expired', 1],
    ['delivered', 1],
    ['delivered', 62],
  ]);
  expect([...'bc'].map((name) => network.counters(name).dataExpired)).toEqual([1, 1]);
});

test('each link is reported with its direction', () => {
  const network = clbsr(arrows('abcda', 'bea', 'cb'));
  network.ping('a', 'e');
  network.ping('b', 'c', 2000);
  const directions = (name) =>
    network
      .reportsOf(name)
      .neighbors()
      .map(({ address, direction }) => `${address} ${direction}`);
  expect(directions('b')).toEqual(['10.0.0.1 in', '10.0.0.3 both', '10.0.0.5 out']);
});

test('nodes that share two channels pass a packet on once', () => {
  const network = clbsr(topologyOf(arrowsAlong('abcdea'), arrowsAlong('abcdea', { channel: 1 })));
  network.pings.stream('a', at('e'), 10, 5);
  network.run(1000);
  expect([network.sent('data').length, network.total('dataDelivered')]).toEqual([5 * 4 * 2, 5]);
});
