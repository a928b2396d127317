import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseAddress } from '../../../protocols/core/address.ts';
import { decodeMessage, encodeMessage } from '../../../protocols/pabr/wire.ts';
import { seeded } from '../../support/graphs.ts';
import { at, loneNode, mark, rerr, rrep, rreq } from '../../support/pabr.ts';

const bytes = (hex) => Uint8Array.from(Buffer.from(hex.replaceAll(' ', ''), 'hex'));

const EXAMPLES = [
  [
    rreq('sb', 'x', { id: 0x1234, destinationOnly: true, brokenLink: [at('c'), at('d')] }),
    '01 01 1234 01 0a000018 02 0a000013 0a000002 02 0a000003 0a000004',
  ],
  [
    rreq('s', 'x', { destinationOnly: true, takesFreshAnswers: true, radius: 2 }),
    '01 01 0001 05 0a000018 01 0a000013 00 02',
  ],
  [
    rerr('b', 'bc', '', 'dx'),
    '01 03 0a000002 02 0a000002 0a000003 00 00003a98 02 0a000004 0a000018',
  ],
  [rrep('xb', 's', { sequence: 7 }), '01 02 0007 0001 0a000013 ffffffff 02 0a000018 0a000002'],
  [
    rrep('x', 's', { sequence: 7, remainingMs: 1000 }),
    '01 02 0007 0001 0a000013 000003e8 01 0a000018',
  ],
  [rerr('b', 'bc', 'x'), '01 03 0a000002 02 0a000002 0a000003 01 0a000018'],
  [rerr('b', undefined, 'x'), '01 03 0a000002 00 01 0a000018'],
  [
    { ...mark('sb', 'x', 's'), sequence: 9 },
    '01 04 0009 0a000018 02 0a000013 0a000002 01 0a000013',
  ],
  [{ kind: 'ack', sequence: 9 }, '01 05 0009'],
];

test.each(EXAMPLES)('version 1 is laid out as documented (%#)', (message, hex) => {
  expect(encodeMessage(message)).toEqual(bytes(hex));
  expect(decodeMessage(bytes(hex))).toEqual(message);
  // Zeros stand for the optional fields, so that a later release can add its own behind them.
  expect(decodeMessage(bytes(`${hex} 0000000000 abcd`))).toEqual(message);
});

const outside = parseAddress('192.168.0.1');

test.each([
  ['repeatingPaths', rreq('scsb', 'x')],
  ['repeatingPaths', mark('sbcb', 'x', '')],
  ['repeatingPaths', rerr('b', 'bc', '', 'dbx')],
  ['overlongPaths', rerr('b', 'bc', '', 'tuvx')],
  ['overlongPaths', rreq('stuvb', 'x')],
  ['overlongPaths', rrep('xtuvb', 's')],
  ['foreignPaths', rreq('sb', 'x', { path: [outside, at('b')] })],
  ['foreignPaths', rreq('sb', 'x', { destination: parseAddress('127.0.0.1') })],
  ['foreignPaths', { ...rerr('b'), unreachable: [outside] }],
  ['malformedPackets', rreq('', 'x')],
  ['malformedPackets', rerr('b', 'bcd')],
  ['malformedPackets', bytes('01 01 1234 00 0a000018 02 0a000013')],
  ['malformedPackets', bytes('')],
  ['unknownMessages', bytes('02 01 1234')],
  ['unknownMessages', bytes('01 63')],
])('bad input is dropped, logged once, and counted in %s (%#)', (counter, message) => {
  const node = loneNode({ maxHops: 4 });
  node.inject('a', message, at('b'));
  node.inject('a', message, at('b'));
  node.run(1000);
  expect([node.counters('a')[counter], node.table('a'), node.log]).toEqual([2, [], []]);
  expect(node.node('a').log).toEqual([expect.stringMatching(/^10.0.0.2 sends /)]);
});

test('an RREP for no known RREQ, or from the wrong destination, gives no route', () => {
  const node = loneNode();
  node.hear(rrep('xb', 's'), rreq('sc', 'y'), rrep('xb', 's'));
  expect(node.table('a')).toEqual(['cs']);
});

test(
  'damaged and senseless messages cause no exception, and no route to ourselves',
  { tags: 'slow' },
  () => {
    const name = fc.constantFrom(...'abcdef');
    const path = fc.uniqueArray(name, { minLength: 1 }).map((nodes) => nodes.join(''));
    const id = fc.record({
      id: fc.nat(2),
      remainingMs: fc.option(fc.nat(60_000), { nil: undefined }),
    });
    const message = fc.oneof(
      fc.tuple(path, name, id).map((args) => rreq(...args)),
      fc.tuple(path, name, id).map((args) => rrep(...args)),
      fc.tuple(name, fc.tuple(name, name), path, fc.option(path)).map((args) => rerr(...args)),
      fc.tuple(path, name, path).map((args) => mark(...args)),
    );
    const damage = fc.option(fc.tuple(fc.nat(24), fc.nat(255)), { freq: 2 });
    const steps = fc.array(fc.tuple(message, name, damage, fc.nat(3000)), { size: 'large' });
    fc.assert(
      fc.property(steps, (all) => {
        const node = loneNode({ maxPaths: 4 });
        for (const [sent, sender, damaged, waitMs] of all) {
          const payload = encodeMessage(sent);
          if (damaged) payload[damaged[0]] = damaged[1];
          node.inject('a', payload, at(sender));
          node.ping('a', at(sender), waitMs);
          expect(node.node('a').nextHop(at('a'))).toBeUndefined();
          expect(node.table('a').length).toBeLessThanOrEqual(4);
        }
        node.run(100_000);
        expect([node.table('a'), node.node('a').tables.all.size]).toEqual([[], 0]);
      }),
      seeded(10),
    );
  },
);
