import { describe, expect, test } from 'vitest';
import { LBSR_PORT } from '../../../protocols/lbsr/parameters.ts';
import { decodeMessage, encodeMessage } from '../../../protocols/lbsr/wire.ts';
import { lattice } from '../../../scripts/lab/topologies.ts';
import { oneWay, twoWay } from '../../../scripts/lab/topology.ts';
import { configuredNetwork, lossy, meter } from '../../support/configured.ts';
import { arrows, lbsrNetwork } from '../../support/lbsr.ts';
import { answered } from '../../support/pabr.ts';

const PROTOCOLS = ['auto', 'pabr', 'c-lbsr', 'lbsr'];
const OTHERS = lattice(3).nodes.filter((name) => name !== 's');
const isSearch = ({ port }) => port >= 6981 && port <= 6983;

/** The lattice, with the corner `s` out of range, and a ping a second for it from each caller. */
function calling(protocol, callers, loss = 0) {
  const topology = lossy(lattice(3), loss);
  const network = configuredNetwork(protocol, topology, { seed: 7 });
  const links = topology.links.filter(({ from, to }) => from === 's' || to === 's');
  network.air.cut(links);
  network.run(10_000);
  const calls = callers.map((name) => network.pings.stream(name, 's', 1000, 200));
  /** Until every caller has had a packet delivered. */
  const recoveryMs = () => {
    const startMs = network.nowMs;
    network.run(20_000);
    const firsts = calls.map((pings) => pings.find(({ fate }) => fate === 'delivered'));
    return (
      Math.max(...firsts.map((ping) => (ping ? ping.sentMs + ping.fateMs : Infinity))) - startMs
    );
  };
  return Object.assign(network, { links, recoveryMs });
}

describe.each(PROTOCOLS)('%s', (protocol) => {
  test.each([
    [1, 0, 'walks back'],
    [1, 0.1, 'restarts'],
    [18, 0, 'restarts'],
    [18, 0.1, 'walks back'],
  ])(
    '%i callers of a dead node at loss %f cost few packets, and find it when it %s',
    { tags: 'slow' },
    (count, loss, how) => {
      const network = calling(protocol, OTHERS.slice(0, count), loss);
      network.run(90_000);
      expect(meter(network, 64_000, isSearch).packets / 64).toBeLessThan(6);
      if (how === 'restarts') network.boot('s');
      network.air.connect(network.links);
      expect(network.recoveryMs()).toBeLessThan(loss > 0 ? 13_000 : 10_000);
    },
  );
});

test('auto: all callers find a node that returns behind a one-way link', { tags: 'slow' }, () => {
  const network = calling('auto', OTHERS);
  network.run(90_000);
  expect(meter(network, 32_000, isSearch).packets / 32).toBeLessThan(10);
  network.air.connect([...oneWay('r', 's'), ...oneWay('s', 'p')]);
  expect(network.recoveryMs()).toBeLessThan(10_000);
});

test('the first 40 s of a call that fails take under 350 packets of C-LBSR', () => {
  expect(meter(calling('c-lbsr', ['a']), 40_000, isSearch).packets).toBeLessThan(350);
});

test.each(['pabr', 'c-lbsr'])(
  '%s: when the caller that asks gives up, another asks',
  (protocol) => {
    const network = configuredNetwork(protocol, arrows('abcdcba'));
    network.air.cut(twoWay('c', 'd'));
    const calls = [...'ab'].map((name) => network.pings.stream(name, 'd', 1000, 80));
    network.run(60_000);
    const floods = [...'ab'].map((name) => network.summary(name).counters.floodsStarted);
    expect(Math.min(...floods)).toBeLessThan(7);
    const asker = Number(floods[1] > floods[0]);
    network.node('ab'[asker]).route = () => undefined;
    network.air.connect(twoWay('c', 'd'));
    network.run(21_000);
    expect(answered(calls[1 - asker].slice(-8))).toHaveLength(8);
  },
);

test.each(['pabr', 'c-lbsr'])('%s: a second address is announced too', (protocol) => {
  const topology = arrows('abcba');
  topology.nodes.push('d');
  topology.links.push(...twoWay('c', 'd', { channel: 1 }));
  const network = configuredNetwork(protocol, topology);
  network.air.cut(twoWay('b', 'c'));
  const { address } = network.node('c').radios[1];
  const calls = [...'ab'].map((name) => network.pings.stream(name, address, 1000, 60));
  network.run(50_000);
  network.air.connect(twoWay('b', 'c'));
  network.run(10_000);
  expect(calls.map((pings) => pings.at(-1).fate)).toEqual(['delivered', 'delivered']);
  expect(network.summary('c')).toMatchObject({
    mismatches: [],
    counters: { announcementsSent: 1 },
  });
});

describe('LBSR among nodes of release 0.1.0', () => {
  /** A ring whose node `c` returns after 20 s. `change` sees each Lreq, and may drop it. */
  function returning(change) {
    const network = lbsrNetwork('c-lbsr', arrows('abcda', 'bd'));
    const transmit = network.transmit.bind(network);
    network.transmit = (sender, datagram) => {
      const message = datagram.port === LBSR_PORT && decodeMessage(datagram.payload);
      if (message.kind !== 'lreq') return transmit(sender, datagram);
      const lreq = change(message);
      if (lreq) transmit(sender, { ...datagram, payload: encodeMessage(lreq, lreq.serial) });
    };
    network.air.cut(oneWay('b', 'c'));
    network.pings.stream('a', 'c', 1000, 100);
    network.run(20_000);
    network.air.connect(oneWay('b', 'c'));
    return network;
  }

  test('finds a node through relays that strip the last byte', () => {
    const network = returning((lreq) => ({ ...lreq, isBackedOff: false }));
    network.run(9000);
    expect(network.sourceRoute('a', 'c')).toBeDefined();
  });

  test('finds a node that never announces itself', () => {
    const network = returning((lreq) => lreq.path[0] !== lreq.destination && lreq);
    network.run(64_000);
    expect(network.sourceRoute('a', 'c')).toBeDefined();
  });
});
