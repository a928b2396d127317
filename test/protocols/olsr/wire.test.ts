import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MalformedError } from '../../../protocols/core/bytes.ts';
import { sequenceLead } from '../../../protocols/core/sequence.ts';
import { decodeTime, encodeTime } from '../../../protocols/olsr/wire/numbers.ts';
import {
  decodeBody,
  decodePacket,
  encodeBody,
  encodePacket,
  MessageType,
} from '../../../protocols/olsr/wire/packet.ts';
import { seeded } from '../../support/graphs.ts';
import { anyBody, anyHeader } from '../../support/messages.ts';

const bytes = (hex) => new Uint8Array(Buffer.from(hex.replaceAll(' ', ''), 'hex'));
const decodeAll = (datagram) => decodePacket(datagram).messages.map(decodeBody);

describe('times', () => {
  test('the examples of RFC 3626 §18.3', () => {
    expect([2000, 6000, 15_000, 30_000].map(encodeTime)).toEqual([0x05, 0x86, 0xe7, 0xe8]);
  });

  test('round up to the nearest that can be written', () => {
    const all = Array.from({ length: 256 }, (_, byte) => decodeTime(byte)).sort((a, b) => a - b);
    const roundsUp = (ms) => {
      expect(decodeTime(encodeTime(ms))).toBe(all.find((time) => time >= ms));
    };
    all.forEach(roundsUp);
    fc.assert(fc.property(fc.nat(all.at(-1)), roundsUp), seeded(2000));
    expect(encodeTime(1e9)).toBe(0xff);
  });
});

test('sequence numbers wrap', () => {
  expect([sequenceLead(2, 65535), sequenceLead(65535, 2), sequenceLead(7, 7)]).toEqual([3, -3, 0]);
});

test('packets and bodies survive encoding and decoding', { tags: 'slow' }, () => {
  const contents = fc.array(fc.tuple(anyHeader(), anyBody()), { minLength: 1 });
  const roundTrip = (sequence, pairs) => {
    const messages = pairs.map(([header, body]) => ({
      ...header,
      type: MessageType[body.kind],
      payload: encodeBody(body),
    }));
    const datagram = encodePacket({ sequence, messages });
    expect(decodePacket(datagram)).toEqual({ sequence, messages });
    expect(decodeAll(datagram)).toEqual(pairs.map(([, body]) => body));
  };
  fc.assert(fc.property(fc.nat(0xffff), contents, roundTrip), seeded(200));
});

test('LOAD has the documented layout, and its figures saturate', () => {
  const share = {
    transmitted: { udpKbps: 1000, tcpSessions: 2 },
    sensed: { udpKbps: 1e9, tcpSessions: 1e9 },
  };
  expect(
    encodeBody({
      kind: 'load',
      totalKbps: 1500,
      ...share,
      conversations: new Map([[0xabcdef01, share]]),
    }),
  ).toEqual(bytes('000005dc 003e8002 ffffffff abcdef01 003e8002 ffffffff'));
});

test.each([
  ['nothing', ''],
  ['no message', '0004 0001'],
  ['a wrong packet length', '0020 0001 03e7000c 0a000002 ff000001'],
  ['half a message header', '000a 0001 03e7000c 0a00'],
  ['a message size of zero', '0010 0001 03e70000 0a000002 ff000001'],
  ['a message that overruns the packet', '0010 0001 03e70010 0a000002 ff000001'],
  ['half an address', '0012 0001 03e7000e 0a000002 ff000001 0a00'],
  ['a TC without its ANSN', '0010 0001 02e7000c 0a000002 ff000001'],
  ['a network without its mask', '0014 0001 04e70010 0a000002 ff000001 0a000000'],
  ['a link group of size zero', '0018 0001 01860014 0a000002 01000001 00000503 06000000'],
  ['a link group that overruns', '0018 0001 01860014 0a000002 01000001 00000503 06000008'],
])('a packet with %s is malformed', (_, hex) => {
  expect(() => decodeAll(bytes(hex))).toThrow(MalformedError);
});
