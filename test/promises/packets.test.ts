/** A release's packets are read whole, and written the same way. test/e2e/released.test.ts meshes with it. */
import { expect, test } from 'vitest';
import * as directory from '../../protocols/layers/directory/wire.ts';
import { decodeProbe, encodeProbe } from '../../protocols/layers/probing/wire.ts';
import { COUNT_AT, headerFault } from '../../protocols/lbsr/data-header.ts';
import * as lbsr from '../../protocols/lbsr/wire.ts';
import * as olsr from '../../protocols/olsr/wire/packet.ts';
import * as pabr from '../../protocols/pabr/wire.ts';
import { releasedJson, RELEASES } from '../support/promises.ts';

/** By port: the kinds of message in a datagram, and the datagram as we would write it. */
const CODECS = {
  698(bytes) {
    const { sequence, messages } = olsr.decodePacket(bytes);
    const bodies = messages.map(olsr.decodeBody);
    const rewritten = messages.map((one, at) => ({ ...one, payload: olsr.encodeBody(bodies[at]) }));
    return [bodies.map(({ kind }) => kind), olsr.encodePacket({ sequence, messages: rewritten })];
  },
  6980: (bytes) => [[decodeProbe(bytes).kind], encodeProbe(decodeProbe(bytes))],
  6981: (bytes) => [
    [pabr.decodeMessage(bytes).kind],
    pabr.encodeMessage(pabr.decodeMessage(bytes)),
  ],
  6982(bytes) {
    const message = lbsr.decodeMessage(bytes);
    return [[message.kind], lbsr.encodeMessage(message, message.serial)];
  },
  // Relays pass data on as it is.
  6983: (bytes) => [[headerFault(bytes, bytes[COUNT_AT]) ?? 'data'], bytes],
  6984: (bytes) => [['names'], directory.encodeMessage(directory.decodeMessage(bytes))],
};

test.each(RELEASES)('the packets of %s come back from our codecs unchanged', (release) => {
  const seen = new Set();
  for (const { port, hex } of releasedJson(release, 'packets.json').open) {
    const [kinds, bytes] = CODECS[port](new Uint8Array(Buffer.from(hex, 'hex')));
    for (const kind of kinds) seen.add(kind);
    expect(Buffer.from(bytes).toString('hex'), `${port} ${kinds}`).toBe(hex);
  }
  expect([...seen].sort().join(' ')).toBe(
    'ack answer call check data digest hna lconf load lqHello lqTc lreq lstop mark names probe ' +
      'rerr rrep rreq summary suspicion',
  );
});
