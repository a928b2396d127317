import { expect, test } from 'vitest';
import { parsePrefix } from '../../../protocols/core/address.ts';
import { encodePacket } from '../../../protocols/olsr/wire/packet.ts';
import { chain } from '../../../scripts/lab/topologies.ts';
import { converged, ip, loneNode, tc } from '../../support/olsr.ts';

const hna = (...networks) => ({
  kind: 'hna',
  networks: networks.map(([address, mask]) => ({ address: ip(address), netmask: ip(mask) })),
});

test.each(['rfc', 'adaptive'])(
  'a flooding sender fills the tables, and displaces nobody (%s)',
  { tags: 'slow' },
  (timers) => {
    const { network, peer, deliver, via, reports } = loneNode({ maxNodes: 64, timers });
    const [b, x] = [peer('10.0.0.2'), peer('10.0.0.3')];
    b.befriend({ others: ['10.0.0.4'] });
    x.befriend({ mpr: true });
    const far = { originator: ip('10.0.0.4'), validityMs: 15_000 };

    for (let round = 0; round < 40; round++) {
      b.send(tc(round, '10.0.0.2', '10.0.0.5'), far);
      const messages = Array.from({ length: 100 }, (_, index) => {
        const fake = ip('10.1.0.0') + 100 * round + index;
        const header = { originator: fake, validityMs: 3_600_000 };
        const hello = { kind: 'hello', intervalMs: 2000, willingness: 3, groups: [] };
        deliver(fake, encodePacket({ sequence: 0, messages: [x.message(hello, header)] }));
        const others = Array.from({ length: 20 }, (_, at) => ip('10.2.0.0') + 20 * index + at);
        return [
          { kind: 'tc', ansn: 1, neighbors: others },
          { kind: 'mid', addresses: others },
          { kind: 'hna', networks: [{ address: fake + 2 ** 20, netmask: 0xffffffff }] },
        ].map((body) => x.message(body, header));
      });
      x.sendAll(messages.flat());
      network.run(1000);
      expect(via('10.0.0.5')).toBe('10.0.0.2');
    }
    const { links, aliases, networks } = reports.topology();
    expect(reports.neighbors()).toHaveLength(512);
    expect([aliases.length, networks.length]).toEqual([128, 128]);
    expect(links.length).toBeLessThan(16 * 64 + 10);
    expect(reports.summary().counters.entriesRefused).toBeGreaterThan(10_000);
  },
);

test('loopback, multicast and our own address get no route, however they are offered', () => {
  const { peer, node } = loneNode();
  const b = peer('10.0.0.2');
  const never = ['127.0.0.1', '224.0.0.1', '0.0.0.1', '255.255.255.255', '10.0.0.1'];
  b.befriend({ others: never });
  b.send(tc(1, ...never));
  b.send({ kind: 'mid', addresses: never.map(ip) });
  b.send(hna(...never.map((address) => [address, '255.255.255.255']), ['224.0.0.0', '240.0.0.0']));
  for (const source of never) peer(source).befriend();
  expect([...node.tables.all.values()].map(({ prefix }) => prefix.address)).toEqual([b.address]);
});

test('a prefix with host bits or a broken mask is ignored, with one log line', () => {
  const { peer, node, via } = loneNode();
  const b = peer('10.0.0.2');
  b.befriend();
  const bad = [
    ['192.168.1.1', '255.255.255.0'],
    ['172.16.0.0', '255.0.255.0'],
  ];
  for (let count = 0; count < 3; count++) b.send(hna(...bad, ['192.168.2.0', '255.255.255.0']));
  expect(['192.168.1.1', '172.16.0.1', '192.168.2.1'].map((to) => via(to))).toEqual([
    undefined,
    undefined,
    '10.0.0.2',
  ]);
  expect(node.log.filter((line) => line.includes('not a network'))).toHaveLength(2);
});

test.each([
  [['10.0.0.0/8'], ['10.0.0.2/32', '10.0.0.3/32', '10.9.0.0/16']],
  [
    ['10.0.0.3', '0.0.0.0/0'],
    ['0.0.0.0/0', '10.0.0.3/32'],
  ],
])('accept = %j lets in only %j', (accept, routes) => {
  const announce = ['0.0.0.0/0', '10.9.0.0/16', '192.168.0.0/24'].map(parsePrefix);
  const nodes = { a: { accept: accept.map(parsePrefix) }, c: { announce } };
  const { reports } = converged(chain(3), { nodes }).node('a').engine;
  expect(reports.routes().map(({ destination }) => destination)).toEqual(routes);
});

test.each([
  ['adaptive', 1000],
  ['rfc', 16_000],
])(
  'with %s timers, a dead uplink is left within %i ms, also by its gateway',
  { tags: 'slow' },
  (timers, withinMs) => {
    const gateway = { announce: [parsePrefix('0.0.0.0/0')] };
    const network = converged(chain(5), { timers, nodes: { a: gateway, e: gateway } });
    network.run(600_000);
    const firstHops = () =>
      [...'ab'].map((name) => network.node(name).nextHop(ip('9.9.9.9'))?.address);
    const [a, b, c] = [...'abc'].map((name) => network.node(name).address);
    expect(firstHops()).toEqual([undefined, a]);
    for (const [isUp, wanted] of [
      [false, [b, c]],
      [true, [undefined, a]],
    ]) {
      network.node('a').dispatch({ type: 'uplink', isUp });
      network.run(withinMs);
      expect(firstHops()).toEqual(wanted);
    }
  },
);
