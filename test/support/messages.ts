/** Arbitrary well-formed OLSR messages. */
import fc from 'fast-check';
import { decodeTime } from '../../protocols/olsr/wire/numbers.ts';

export const anyTime = fc.nat(255).map(decodeTime);
export const u32 = fc.nat(0xffffffff);

const record = (fields) => fc.record(fields, { noNullPrototype: true });
const figures = record({ udpKbps: fc.nat(2 ** 20 - 1), tcpSessions: fc.nat(4095) });
const share = { transmitted: figures, sensed: figures };

export function anyBody(address = u32) {
  const addresses = fc.array(address);
  const group = record({
    linkType: fc.nat(3),
    neighborType: fc.oneof(fc.nat(2), fc.nat(63)),
    addresses,
  });
  return fc.oneof(
    record({
      kind: fc.constant('hello'),
      intervalMs: anyTime,
      willingness: fc.nat(255),
      groups: fc.array(group),
    }),
    record({ kind: fc.constant('tc'), ansn: fc.nat(0xffff), neighbors: addresses }),
    record({ kind: fc.constant('mid'), addresses }),
    record({
      kind: fc.constant('hna'),
      networks: fc.array(record({ address, netmask: fc.oneof(u32, fc.constant(0xffffffff)) })),
    }),
    record({
      kind: fc.constant('load'),
      totalKbps: u32,
      ...share,
      conversations: fc.array(fc.tuple(u32, record(share))).map((entries) => new Map(entries)),
    }),
  );
}

export const anyHeader = (address = u32) =>
  record({
    validityMs: anyTime,
    originator: address,
    ttl: fc.nat(255),
    hopCount: fc.nat(255),
    sequence: fc.nat(0xffff),
  });
