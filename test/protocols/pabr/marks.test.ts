import { expect, test } from 'vitest';
import { at, letters, loneNode, mark } from '../../support/pabr.ts';

const marksSent = (network) =>
  network.sent('mark').map(({ path, marks, to }) => [letters(path), letters(marks), to]);

test('a route that has changed sends no MARK, since its data shows any loop', () => {
  const node = loneNode();
  for (const path of ['bx', 'cx']) {
    node.learn(path);
    node.use('x');
  }
  expect([node.chosen('a', 'x'), marksSent(node)]).toEqual(['cx', []]);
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

test('a route that the engine did not set is removed when it carries traffic', () => {
  const { engine } = loneNode().node('a');
  expect(engine.handle({ type: 'route-in-use', destination: at('x') }, 1).actions).toMatchObject([
    { type: 'remove-route', prefix: { address: at('x') } },
  ]);
});
