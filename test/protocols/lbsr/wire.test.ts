import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BROADCAST, parseAddress } from '../../../protocols/core/address.ts';
import { makePacket } from '../../../protocols/core/ipv4.ts';
import { encodeHeader } from '../../../protocols/lbsr/data-header.ts';
import { DATA_PORT, LBSR_PORT } from '../../../protocols/lbsr/parameters.ts';
import { decodeMessage, encodeMessage } from '../../../protocols/lbsr/wire.ts';
import { seeded } from '../../support/graphs.ts';
import { arrows, lbsrNetwork } from '../../support/lbsr.ts';
import { at } from '../../support/pabr.ts';

const nodes = (names) => [...names].map(at);
const hex = (text) => Uint8Array.from(Buffer.from(text.replaceAll(' ', ''), 'hex'));

const LREQ = { kind: 'lreq', copies: 1, id: 7, destination: at('d'), receiver: BROADCAST };
const TOUR = { copies: 2, heardFrom: at('c'), position: 1, loop: nodes('ba') };
const LCONF = { ...TOUR, kind: 'lconf', id: 7, source: at('e'), hops: 3 };
const CHECK = { ...TOUR, kind: 'check', stamp: 0xabcd, turn: 1, oneWay: nodes('b') };
const TOUR_BYTES = '02 0a000003 01 02 0a000002 0a000001';

test.each([
  [{ ...LREQ, path: nodes('b') }, '01 01 0102 01 0007 0a000004 ffffffff 01 0a000002'],
  [LCONF, `01 02 0102 ${TOUR_BYTES} 0007 0a000005 03`],
  [{ ...LCONF, kind: 'lstop' }, `01 03 0102 ${TOUR_BYTES} 0007 0a000005 03`],
  [CHECK, `01 04 0102 ${TOUR_BYTES} abcd 01 01 0a000002`],
])('$kind has the documented bytes, and may be followed by more', (body, bytes) => {
  expect(encodeMessage(body, 0x0102)).toEqual(hex(bytes));
  expect(decodeMessage(hex(`${bytes} ffff`))).toEqual({ ...body, serial: 0x0102 });
});

test('data has the documented header', () => {
  expect(encodeHeader(nodes('ab'))).toEqual(hex('01 05 0000 01 02 0a000001 0a000002'));
});

function data(route, { position = 1, source = at('b'), destination = route.at(-1) } = {}) {
  const { bytes } = makePacket(source, destination, 17, new Uint8Array(8));
  return Uint8Array.of(...encodeHeader(route), ...bytes).with(4, position);
}

function loneNode() {
  const network = lbsrNetwork('c-lbsr', { nodes: ['a'], links: [] }, { maxHops: 3 });
  const fates = [];
  network.conclude = (_, fate) => fates.push(fate);
  return Object.assign(network, { fates });
}

test('a sound packet is delivered, and one for another node is passed over', () => {
  const network = loneNode();
  for (const route of ['ba', 'bca']) network.inject('a', at('b'), data(nodes(route)), DATA_PORT);
  expect([network.fates, network.log, network.node('a').log]).toEqual([['delivered'], [], []]);
});

const [LOOPBACK, LAN] = ['127.0.0.1', '192.168.1.1'].map(parseAddress);
const many = (count) => Array.from({ length: count }, (_, index) => at('b') + index);

test.each([
  ['badPositions', { ...LCONF, position: 0 }],
  ['badPositions', { ...LCONF, position: 3 }],
  ['badPositions', { ...CHECK, turn: 2 }],
  ['overlongPaths', { ...LREQ, path: many(13) }],
  ['overlongPaths', { ...LCONF, loop: many(13) }],
  ['overlongPaths', { ...CHECK, loop: nodes('bacde') }],
  ['repeatingPaths', { ...LREQ, path: nodes('bcb') }],
  ['repeatingPaths', { ...CHECK, loop: nodes('bacc') }],
  ['foreignPaths', { ...LREQ, path: [LAN] }],
  ['foreignPaths', { ...LCONF, loop: [...nodes('ba'), LOOPBACK] }],
  ['malformedPackets', { ...LREQ, path: nodes('b'), copies: 200 }],
  ['malformedPackets', hex('01 02 0001 01')],
  ['unknownMessages', hex('02 01')],
  ['badPositions', data(nodes('ab'), { position: 0 }), DATA_PORT],
  ['badPositions', data(nodes('ba'), { position: 2 }), DATA_PORT],
  ['overlongPaths', data(nodes('bacde')), DATA_PORT],
  ['foreignPaths', data([...nodes('ba'), LAN]), DATA_PORT],
  ['misdirectedData', data(nodes('ba'), { destination: LOOPBACK }), DATA_PORT],
  ['misdirectedData', data(nodes('ba'), { destination: LAN }), DATA_PORT],
  ['misdirectedData', data(nodes('ba'), { destination: at('c') }), DATA_PORT],
  ['misdirectedData', data(nodes('ba'), { source: LOOPBACK }), DATA_PORT],
  ['misdirectedData', data(nodes('ba'), { source: at('a') }), DATA_PORT],
  ['malformedPackets', data(nodes('ba')).slice(0, 10), DATA_PORT],
  ['malformedPackets', data(nodes('ba')).slice(0, 20), DATA_PORT],
  ['unknownMessages', new Uint8Array(0), DATA_PORT],
])('bad input is dropped, counted as %s, and logged once (%#)', (counter, message, port) => {
  const network = loneNode();
  for (let copy = 0; copy < 2; copy++) network.inject('a', at('b'), message, port);
  expect(network.node('a').log).toEqual([expect.stringMatching(/^10.0.0.2 sends /)]);
  network.run(100);
  expect([network.counters('a')[counter], network.log, network.fates]).toEqual([2, [], []]);
});

test(
  'damaged and senseless messages cause no exception, and the mesh recovers',
  { tags: 'slow' },
  () => {
    const node = fc.constantFrom(...nodes('abcd'));
    const list = fc.array(node, { minLength: 1, maxLength: 5 });
    const small = fc.nat(4);
    const body = fc.record({
      kind: fc.constantFrom('lreq', 'lconf', 'lstop', 'check'),
      ...{ copies: fc.integer({ min: 1, max: 3 }), id: fc.nat(1), stamp: fc.nat(0xffff) },
      ...{ destination: node, source: node, heardFrom: node },
      ...{ position: small, turn: small, hops: small },
      ...{ path: list, loop: list, oneWay: fc.array(node, { maxLength: 1 }) },
      receiver: fc.oneof(node, fc.constant(BROADCAST)),
    });
    const datagram = fc.oneof(
      fc.tuple(body, fc.nat(0xffff)).map((parts) => [encodeMessage(...parts), LBSR_PORT]),
      fc.tuple(list, small).map(([route, position]) => [data(route, { position }), DATA_PORT]),
    );
    const damage = fc.option(fc.tuple(fc.nat(), fc.nat(255)), { freq: 2 });
    const input = fc.tuple(fc.constantFrom(...'abc'), datagram, damage);
    fc.assert(
      fc.property(fc.array(input, { minLength: 100, maxLength: 100 }), (inputs) => {
        const network = lbsrNetwork('c-lbsr', arrows('abca'));
        for (const [name, [bytes, port], flip] of inputs) {
          const payload = flip ? bytes.with(flip[0] % bytes.length, flip[1]) : bytes.slice();
          network.inject(name, at('d'), payload, port);
          network.run(5);
        }
        network.run(2000);
        expect(
          network
            .reportsOf('a')
            .routes()
            .map((route) => route.node),
        ).not.toContain('10.0.0.1');
        expect(network.ping('a', 'c', 5000).roundTripMs).toBeDefined();
      }),
      seeded(20),
    );
  },
);
