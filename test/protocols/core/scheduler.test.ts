import { describe, expect, test } from 'vitest';
import { BROADCAST } from '../../../protocols/core/address.ts';
import { broadcastMs } from '../../../protocols/core/air/airtime.ts';
import { LinkLayer } from '../../../protocols/core/link-layer.ts';
import { seededRandom } from '../../../protocols/core/random.ts';
import { PROTOCOLS } from '../../../protocols/engines.ts';
import { OLSR_PORT } from '../../../protocols/olsr/parameters.ts';
import { decodePacket } from '../../../protocols/olsr/wire/packet.ts';
import { chain, lattice, scattered } from '../../../scripts/lab/topologies.ts';
import { configuredNetwork } from '../../support/configured.ts';
import { orderedPairs } from '../../support/graphs.ts';
import { keyring } from '../../support/keyed.ts';
import { loopOracle } from '../../support/lbsr.ts';

/** It takes 10 ms of air. */
const PAYLOAD = new Uint8Array(1160);
const packet = (priority, name = 'wlan0') => ({
  type: 'send',
  interface: name,
  destination: BROADCAST,
  payload: PAYLOAD,
  priority,
});

/** With a share of 1%: 200 ms of air at once, and then 10 ms a second. */
function schedulerOf() {
  const { scheduler } = new LinkLayer(0.01);
  scheduler.addInterface({ name: 'wlan0' });
  scheduler.addInterface({ name: 'eth0', isWired: true });
  const offer = (count, send, nowMs = 0) =>
    Array.from({ length: count }).filter(() => scheduler.admit(send, nowMs)).length;
  return { scheduler, offer };
}

test('a broadcast is charged at 1 Mbit/s, with its headers and preamble', () => {
  expect(broadcastMs(PAYLOAD.length)).toBe(10);
});

test('each priority leaves a part of the burst to those above it, and a cable has no limit', () => {
  const { offer } = schedulerOf();
  const [low, normal, high] = ['low', 'normal', 'high'].map((each) => offer(100, packet(each)));
  expect([low, normal, high]).toEqual([14, 4, 2]);
  expect(offer(100, packet('low', 'eth0'))).toBe(100);
});

test('what waits goes by priority, and is dropped and counted once it is stale', () => {
  const { scheduler, offer } = schedulerOf();
  offer(20, packet('high'));
  for (const priority of ['low', 'high']) expect(offer(1, packet(priority))).toBe(0);
  const sent = [];
  while (scheduler.deadlineMs < Infinity) sent.push(...scheduler.flush(scheduler.deadlineMs));
  expect(sent.map(({ priority }) => priority)).toEqual(['high']);
  expect(scheduler.counters).toEqual({
    controlAirSeconds: 0.21,
    packetsDelayed: 2,
    packetsOverBudget: 1,
  });
});

test('a radio that goes down and up gets no new budget', () => {
  const { scheduler, offer } = schedulerOf();
  offer(20, packet('high'));
  scheduler.addInterface({ name: 'wlan0' });
  expect(offer(1, packet('high'))).toBe(0);
});

describe.each(PROTOCOLS)('under %s', (protocol) => {
  /** The share of the air that b takes, while a restarts all the time and calls dead addresses. */
  function shareWith(airShare) {
    const extra = {
      b: `air_share = ${airShare}\n[olsr]\nhello_interval = 100ms\n[discovery]\nrate = 50`,
    };
    const network = configuredNetwork(protocol, chain(3), { extra, key: keyring(1) });
    let airMs = 0;
    network.onSend = ({ name }, { destination, payload }) => {
      if (name === 'b' && destination === BROADCAST) airMs += broadcastMs(payload.length);
    };
    for (let second = 0; second < 60; second++) {
      network.boot('a');
      for (let call = 0; call < 20; call++) {
        network.pings.send(call % 2 ? 'a' : 'b', 0x0a000100 + 20 * second + call);
        network.run(50);
      }
    }
    return airMs / (60_000 + 20_000);
  }

  test('a node keeps to its share, challenges and names included', { tags: 'slow' }, () => {
    expect(shareWith('100%')).toBeGreaterThan(0.011);
    expect(shareWith('1%')).toBeLessThanOrEqual(0.0101);
  });
});

test('a node that is short of air loses no packet number, and no route', { tags: 'slow' }, () => {
  const topology = lattice(2);
  const short = 'air_share = 1%\n[olsr]\nhello_interval = 100ms';
  const network = configuredNetwork('olsr', topology, { extra: { d: short } });
  const numbers = [];
  network.onSend = ({ name }, { port, payload }) => {
    if (name === 'd' && port === OLSR_PORT) numbers.push(decodePacket(payload).sequence);
  };
  network.run(120_000);
  expect(numbers).toEqual(numbers.map((_, index) => (numbers[0] + index) & 0xffff));
  expect(network.summary('d').counters.controlAirSeconds).toBeCloseTo(1.4, 1);
  expect(topology.nodes.map((name) => network.summary(name).routes)).toEqual(Array(7).fill(6));
});

test(
  'searches that ask for more air than there is slow down, and do not collapse',
  { tags: 'slow' },
  () => {
    const topology = scattered(24, seededRandom(4), { sideM: 400 });
    const network = configuredNetwork('auto', topology);
    const hasLoop = loopOracle(topology);
    network.run(5000);
    for (const [from, to] of orderedPairs(topology.nodes).filter((pair) => hasLoop(...pair))) {
      const ping = network.pings.send(from, to);
      while (ping.roundTripMs === undefined && network.nowMs < ping.sentMs + 3000) network.run(10);
      expect(ping.roundTripMs, `${from} to ${to}`).toBeDefined();
    }
    const delayed = topology.nodes.map((name) => network.summary(name).counters.packetsDelayed);
    expect(Math.max(...delayed)).toBeGreaterThan(0);
  },
);

test(
  'TCs that exceed the share do not pile up, and leave room for probes',
  { tags: 'slow' },
  () => {
    const topology = chain(12);
    const hasty = '[olsr]\ntimers = rfc\ntc_interval = 100ms';
    const network = configuredNetwork('olsr', topology, {
      extra: {
        ...Object.fromEntries([...'fghijk'].map((name) => [name, hasty])),
        c: 'air_share = 1%',
      },
    });
    network.run(60_000);
    const pings = network.pings.stream('b', 'd', 100, 600);
    network.run(61_000);
    expect(network.summary('c').counters.messagesOverBudget).toBeGreaterThan(0);
    expect([...'bcd'].map((name) => network.summary(name).counters.linksBroken)).toEqual([0, 0, 0]);
    expect(pings.every(({ roundTripMs }) => roundTripMs > 0)).toBe(true);
  },
);
