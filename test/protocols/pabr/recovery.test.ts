import { expect, test } from 'vitest';
import { PABR_PORT } from '../../../protocols/pabr/parameters.ts';
import { decodeMessage } from '../../../protocols/pabr/wire.ts';
import { oneWay, topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import { answered, at, lines, linksAlong, pabrNetwork } from '../../support/pabr.ts';

test("a flow outlives a change of its relay's main address", () => {
  const network = pabrNetwork(topologyOf(twoWay('a', 'b', { channel: 1 }), twoWay('b', 'c')));
  const pings = network.pings.stream('a', at('c'), 200, 50);
  network.run(3000);
  const b = network.node('b');
  const mesh0 = { ...b.radios[0], mtu: 1500, network: { address: at('a'), length: 8 } };
  b.dispatch({ type: 'interface-down', name: 'mesh0' });
  b.dispatch({ type: 'interface-up', interface: mesh0 });
  network.run(8000);
  expect(pings.slice(25).map(({ fate }) => fate)).toEqual(Array(25).fill('delivered'));
});

test(
  'one-way shortcuts are ruled out one by one, also when floods have become rare',
  { tags: 'slow' },
  () => {
    const shortcuts = ['ac', 'ce', 'eg', 'gi', 'ik'].map((link) => oneWay(...link));
    const network = pabrNetwork(topologyOf(linksAlong('abcdefghijkl'), ...shortcuts));
    const pings = network.pings.stream('a', 'l', 1000, 50);
    network.run(51_000);
    expect(answered(pings.slice(35))).toHaveLength(15);
  },
);

test('a neighbour that was ignored is taken back as soon as its link works both ways', () => {
  const network = pabrNetwork(topologyOf(oneWay('a', 'b')));
  expect(network.ping('a', 'b', 40_000).fate).toBe('rejected');
  network.air.connect(oneWay('b', 'a'));
  expect(network.ping('a', 'b', 8000).roundTripMs).toBeDefined();
});

test('a node that stalls with a reply unacknowledged does not blame the link', () => {
  const network = pabrNetwork(lines('ab'));
  const { engine } = network.node('b');
  network.pings.send('a', at('b'));
  while (network.sent('rrep').length === 0) network.run(0.1);
  const { actions } = engine.handle({ type: 'deadline' }, network.nowMs + 11_000);
  expect(actions.filter(({ type }) => type === 'log')).toEqual([]);
});

test('a reply is sent again if it was lost, and not while it waits in a queue', () => {
  const repliesWhen = (departureOf) => {
    const network = pabrNetwork(lines('ab'));
    const transmit = network.transmit.bind(network);
    let replies = 0;
    network.transmit = (sender, datagram) => {
      const { port, payload } = datagram;
      if (port === PABR_PORT && decodeMessage(payload).kind === 'rrep') replies++;
      const leavesMs = sender.name === 'b' ? departureOf(network.nowMs) : network.nowMs;
      network.at(leavesMs, () => transmit(sender, datagram));
    };
    expect(network.ping('a', 'b', 550).fate).toBe('delivered');
    return replies;
  };
  expect(repliesWhen((nowMs) => (nowMs < 20 ? Infinity : nowMs))).toBe(2);
  expect(repliesWhen((nowMs) => Math.max(nowMs, 300 + nowMs / 10))).toBe(1);
});
