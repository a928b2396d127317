import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hostPrefix } from '../../../protocols/core/address.ts';
import { encodePacket } from '../../../protocols/olsr/wire/packet.ts';
import { seeded } from '../../support/graphs.ts';
import { anyBody, anyHeader } from '../../support/messages.ts';
import { ip, listing, loneNode } from '../../support/olsr.ts';

test('a malformed message is counted and logged once, and spares the HELLO beside it', () => {
  const { peer, node, reports } = loneNode();
  const b = peer('10.0.0.2');
  const hello = {
    kind: 'hello',
    intervalMs: 2000,
    willingness: 3,
    groups: [listing('asymmetric', 'none', '10.0.0.1')],
  };
  for (let count = 0; count < 3; count++) {
    b.sendAll([b.message(undefined, { type: 201, payload: new Uint8Array(2) }), b.message(hello)]);
  }
  expect(reports.neighbors()).toMatchObject([{ state: 'symmetric' }]);
  expect(reports.summary().counters.malformedPackets).toBe(3);
  expect(node.log).toEqual([
    '10.0.0.2 sent a malformed packet: it ends in the middle of a field',
    'neighbour 10.0.0.2 is up',
  ]);
});

test('nothing is used from a packet whose framing is broken', () => {
  const { peer, deliver, reports } = loneNode();
  const b = peer('10.0.0.2');
  const hello = b.message({ kind: 'hello', intervalMs: 2000, willingness: 3, groups: [] });
  const payload = encodePacket({ sequence: 0, messages: [hello, hello] });
  payload[23] = 200; // The second message's size.
  deliver(b.address, payload);
  expect([reports.neighbors(), reports.summary().counters.malformedPackets]).toEqual([[], 1]);
});

test('forged senders cannot fill the log', () => {
  const { deliver, node, reports } = loneNode();
  for (let host = 2; host < 1002; host++) deliver(ip('10.0.0.0') + host, Uint8Array.of(0));
  expect([node.log.length, reports.summary().counters.malformedPackets]).toEqual([64, 1000]);
});

test(
  'senseless and damaged messages raise no exception, and leave nothing behind',
  { tags: 'slow' },
  () => {
    const address = fc.integer({ min: ip('10.0.0.1'), max: ip('10.0.0.7') });
    const damage = fc.option(fc.tuple(fc.nat(), fc.nat(255)), { freq: 2 });
    const packet = fc.tuple(fc.nat(1), anyHeader(address), anyBody(address), damage, fc.nat(1500));
    const survives = (packets, rule, hysteresis, metric, timers) => {
      const { network, node, peer, deliver, reports } = loneNode({
        load: { rule },
        hysteresis,
        metric,
        timers,
      });
      const peers = [peer('10.0.0.2'), peer('10.0.0.3')];
      for (let count = 0; count < 3; count++)
        for (const each of peers) each.befriend({ mpr: true, others: ['10.0.0.4'] });

      for (const [sender, header, body, damage, pauseMs] of packets) {
        const payload = encodePacket({
          sequence: 0,
          messages: [peers[sender].message(body, header)],
        });
        if (damage) payload[damage[0] % payload.length] = damage[1];
        deliver(peers[sender].address, payload);
        network.run(pauseMs);
        expect(node.nextHop(node.address)?.address).not.toBe(node.address);
        for (const report of ['neighbors', 'routes', 'topology', 'load']) reports[report]();
        reports.explain(hostPrefix(header.originator));
      }
      node.dispatch({ type: 'interface-down', name: 'mesh0' });
      network.run(100);
      expect(Object.values(node.tables).map(({ size }) => size)).toEqual([0, 0, 0]);
    };
    const rule = fc.constantFrom('next-hop', 'path-sum');
    fc.assert(
      fc.property(
        fc.array(packet, { maxLength: 40, size: 'max' }),
        rule,
        fc.boolean(),
        fc.constantFrom('etx', 'hop'),
        fc.constantFrom('adaptive', 'rfc'),
        survives,
      ),
      seeded(200),
    );
  },
);
