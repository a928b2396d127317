import { describe, expect, test } from 'vitest';
import { makePacket } from '../../../protocols/core/ipv4.ts';
import { OnDemandCounters } from '../../../protocols/core/on-demand/counters.ts';
import { HeldPackets } from '../../../protocols/core/on-demand/held-packets.ts';
import { lbsrNetwork } from '../../support/lbsr.ts';
import { answered, at, lines, pabrNetwork } from '../../support/pabr.ts';

describe('an address that nobody has', () => {
  test('is tried four times at doubling intervals, and refused within 10 s', () => {
    const network = pabrNetwork(lines('abc'));
    expect(network.ping('a', at('z'), 60_000)).toMatchObject({ fate: 'rejected', fateMs: 7000 });
    expect(network.floods().map(({ atMs }) => atMs)).toEqual([0, 600, 1800, 4200]);
  });

  test('is tried every 8 s while packets keep coming, and found when it appears', () => {
    const network = pabrNetwork(lines('abc'));
    network.node('c').halt();
    const pings = network.pings.stream('a', 'c', 100, 1200);
    network.run(100_000);
    expect(network.floods().length).toBeLessThanOrEqual(4 + 100 / 8);
    const unrefused = pings.slice(0, 900).filter(({ fateMs }) => !(fateMs < 10_000));
    expect(unrefused).toHaveLength(network.counters('a').dataOverflowed);
    expect(unrefused.length).toBeLessThan(10);
    network.boot('c');
    network.run(21_000);
    expect(answered(pings.slice(-120))).toHaveLength(120);
  });
});

describe('a scan of the whole prefix', () => {
  /** 2,000 addresses a second for 30 s, each tried `rounds` times. */
  function scanning(rounds) {
    const network = pabrNetwork(lines('abcd'));
    for (let index = 0; index < 60_000; index++) {
      const address = at('z') + Math.floor(index / rounds);
      network.at(index / 2, () => network.pings.send('a', address));
    }
    return network;
  }

  test.each([1, 2])(
    'floods twice a second, and lets a new flow through (%i)',
    { tags: 'slow' },
    (rounds) => {
      const network = scanning(rounds);
      network.run(15_000);
      const pings = network.pings.stream('a', 'd', 1000, 15);
      network.run(40_000);
      expect(answered(pings.slice(rounds + 1))).toHaveLength(14 - rounds);
      expect(network.floods().length).toBeLessThanOrEqual(10 + 2 * 39 + 1);
    },
  );

  test.each([
    ['pabr', () => pabrNetwork(lines('abc')), at('z')],
    ['c-lbsr', () => lbsrNetwork('c-lbsr', lines('abc')), 'a'],
  ])('leaves room for a packet whose route awaits confirming (%s)', (_, open, first) => {
    const network = open();
    network.ping('c', first, 3000);
    for (let index = 1; index <= 600; index++) network.pings.send('a', at('z') + index);
    expect(network.ping('a', 'c').roundTripMs).toBeDefined();
  });

  test('does not delay the first packet for a node that has been heard of', () => {
    const network = pabrNetwork(lines('abcd'));
    network.ping('a', 'd', 60_000);
    for (let index = 0; index < 5000; index++) network.pings.send('a', at('z') + index);
    expect(network.ping('a', 'd').roundTripMs).toBeLessThan(200);
  });
});

test('searches that succeed go at the full rate, and no faster', () => {
  const leaves = [...'bcdefghijklmnopqrstuvwxyz'];
  const network = pabrNetwork(lines(...leaves.map((leaf) => `a${leaf}`)));
  const pings = leaves.map((leaf) => network.pings.send('a', leaf));
  network.run(1000);
  expect(network.floods().length).toBeLessThanOrEqual(20);
  network.run(700);
  expect(answered(pings)).toHaveLength(25);
});

describe('held packets', () => {
  const fill = (held, destination, count, size) => {
    for (let n = 0; n < count; n++)
      held.add(makePacket(1, destination, 17, new Uint8Array(size)), 0);
  };

  test('are limited for each destination, and in the number of destinations', () => {
    const counters = new OnDemandCounters();
    const held = new HeldPackets(counters);
    fill(held, 0, 70, 8);
    for (let destination = 1; destination < 600; destination++) fill(held, destination, 1, 8);
    expect([held.has(511), held.has(512), held.take(0).length]).toEqual([true, false, 64]);
    expect(counters.dataOverflowed).toBe(6 + 88);
  });

  test('are limited in bytes, at the cost of the longest queue', () => {
    const held = new HeldPackets(new OnDemandCounters());
    for (let destination = 0; destination < 20; destination++) fill(held, destination, 64, 1480);
    fill(held, 20, 1, 1480);
    const counts = Array.from({ length: 21 }, (_, destination) => held.take(destination).length);
    expect([counts[20], counts.reduce((a, b) => a + b)]).toEqual([1, Math.floor(2 ** 20 / 1500)]);
  });
});
