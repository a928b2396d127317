import { describe, expect, test } from 'vitest';
import { oneWay } from '../../../scripts/lab/topology.ts';
import {
  answered,
  at,
  letters,
  lines,
  linksAlong,
  loneNode,
  mark,
  pabrNetwork,
  rreq,
} from '../../support/pabr.ts';

const marksSent = (network) =>
  network.sent('mark').map(({ path, marks, to }) => [letters(path), letters(marks), to]);

test('a route that has changed sets its mark once, when it is next used (§4)', () => {
  const node = loneNode();
  node.learn('bx');
  expect(marksSent(node)).toEqual([]);
  for (const path of ['bx', 'bx', 'bxy', 'cx']) {
    node.learn(path);
    node.use('x');
    node.use('x');
  }
  expect(marksSent(node)).toEqual([
    ['a', 'a', 'b'],
    ['a', 'a', 'c'],
  ]);
});

test('a relay adds its mark only if its own route has changed', () => {
  const node = loneNode();
  node.learn('bx');
  node.hear(mark('sc', 'x', 's'), mark('td', 'x', 't'));
  expect(marksSent(node)).toEqual([
    ['sca', 'sa', 'b'],
    ['tda', 't', 'b'],
  ]);
});

test('the mark of a downstream node invalidates the path, and an unmarked one does not', () => {
  const node = loneNode();
  node.learn('defx', 'bcx');
  node.hear(mark('sce', 'x', 's'));
  expect(node.chosen('a', 'x')).toBe('bcx');
  node.hear(mark('sce', 'x', 'c'));
  expect([node.chosen('a', 'x'), node.counters('a').loopsFound]).toEqual(['defx', 1]);
  expect(node.table('a')).toContain('bc|x');
});

test('a MARK that comes back condemns the next hop that it left by, not a later choice', () => {
  const node = loneNode();
  node.learn('bx', 'cx');
  node.hear(mark('abd', 'x', 'a'));
  expect([node.table('a'), node.chosen('a', 'x')]).toEqual([['b|x', 'cx'], 'cx']);
});

test('a MARK teaches the way back, without moving a route', () => {
  const node = loneNode();
  node.learn('bs');
  node.hear(mark('stc', 'a', 's'));
  expect([node.chosen('a', 's'), node.chosen('a', 't')]).toEqual(['bs', 'ct']);
});

test('a MARK that is sent again is acknowledged again, and relayed once', () => {
  const node = loneNode();
  node.learn('bx');
  const message = mark('sc', 'x', 's');
  node.hear(message, message);
  expect([node.sent('ack').length, node.sent('mark').length]).toEqual([2, 1]);
});

describe('a forced loop', () => {
  /** a sends to f by a-b-e-f. Then b, c and d are each told of a newer path through the next. */
  function loopedNetwork(seed) {
    const network = pabrNetwork(lines('abef', 'bcdb'), { seed });
    const pings = network.pings.stream('a', 'f', 50, 200);
    network.run(2000);
    network.ping('c', 'd');
    network.ping('b', 'c');
    network.ping('d', 'b');
    for (const [id, [node, next]] of ['bc', 'cd', 'db'].entries()) {
      network.inject(node, rreq(`f${next}`, node, { id }));
    }
    expect(network.path('a', 'f').join('')).toBe('abcdb');
    return { network, pings };
  }

  test('is found by the marks and removed', () => {
    const { network, pings } = loopedNetwork(1);
    network.run(300);
    expect(network.total('loopsFound')).toBeGreaterThan(0);
    network.run(10_000);
    expect(network.path('a', 'f').join('')).toBe('abef');
    expect(answered(pings).length).toBeGreaterThan(190);
  });

  test('does not survive the loss of its MARKs', { tags: 'slow' }, () => {
    for (let seed = 0; seed < 30; seed++) {
      const { network, pings } = loopedNetwork(seed);
      const loop = linksAlong('bcdb');
      network.air.cut(loop);
      network.run(150);
      expect(network.sent('mark').at(-1).atMs).toBeGreaterThan(network.nowMs - 150);
      expect(network.total('loopsFound')).toBe(0);
      network.air.connect(loop.flatMap(({ from, to }) => oneWay(from, to, { loss: 0.2 })));
      network.run(10_000);
      expect(network.path('a', 'f').join('')).toBe('abef');
      expect(answered(pings.slice(-20))).toHaveLength(20);
    }
  });
});

test('a route that the engine did not set is removed when it carries traffic', () => {
  const { engine } = loneNode().node('a');
  expect(engine.handle({ type: 'route-in-use', destination: at('x') }, 1).actions).toMatchObject([
    { type: 'remove-route', prefix: { address: at('x') } },
  ]);
});
