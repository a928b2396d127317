import { expect, test } from 'vitest';
import { at, lines, linksAlong, pabrNetwork, rreq } from '../../support/pabr.ts';

/** a sends to f by a-b-e-f. Then b, c and d are each told of a newer path through the next. */
function loopedNetwork(intervalMs, seed = 1) {
  const network = pabrNetwork(lines('abef', 'bcdb'), { seed });
  const pings = network.pings.stream('a', at('f'), intervalMs, 10_000 / intervalMs);
  network.run(2000);
  network.ping('c', 'd');
  network.ping('b', 'c');
  network.ping('d', 'b', 510);
  for (const [id, [node, next]] of ['bc', 'cd', 'db'].entries()) {
    network.inject(node, rreq(`f${next}`, node, { id }));
  }
  expect(network.path('a', 'f').join('')).toBe('abcdb');
  return { network, pings };
}

test.each([50, 1000])('a packet every %d ms finds a loop, and outlives it', (intervalMs) => {
  const { network, pings } = loopedNetwork(intervalMs);
  network.run(6500);
  expect(network.total('loopsFound')).toBeGreaterThan(0);
  expect(network.path('a', 'f').join('')).toBe('abef');
  expect(pings.filter(({ fate }) => fate !== 'delivered')).toEqual([]);
});

test('a loop of lossy links is found too', { tags: 'slow' }, () => {
  for (let seed = 0; seed < 30; seed++) {
    const { network } = loopedNetwork(50, seed);
    network.air.connect(linksAlong('bcdb', { loss: 0.2 }));
    network.run(6500);
    expect(network.path('a', 'f').join('')).toBe('abef');
  }
});

test('packets that go round a loop together find it, and outlive it', () => {
  const { network } = loopedNetwork(1000);
  const pings = [...'bcd'].map((source) => network.pings.send(source, at('f')));
  network.run(2400);
  expect(network.total('loopsFound')).toBeGreaterThan(0);
  expect(pings.filter(({ fate }) => fate !== 'delivered')).toEqual([]);
});
