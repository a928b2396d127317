/** Arbitrary well-formed OLSR messages. */
import fc from 'fast-check';
import { decodeTime } from '../../protocols/olsr/wire/numbers.ts';

export const anyTime = fc.nat(255).map(decodeTime);
export const u32 = fc.nat(0xffffffff);
const u16 = fc.nat(0xffff);

const record = (fields) => fc.record(fields, { noNullPrototype: true });
const figures = record({ udpKbps: fc.nat(2 ** 20 - 1), tcpSessions: fc.nat(4095) });
const share = { transmitted: figures, sensed: figures };

export function anyBody(address = u32) {
  const addresses = fc.array(address);
  const rated = fc.array(fc.tuple(address, u16)).map((entries) => ({
    addresses: entries.map(([listed]) => listed),
    qualities: entries.map(([, quality]) => quality),
  }));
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
    fc.tuple(anyTime, fc.array(fc.tuple(group, rated))).map(([intervalMs, groups]) => ({
      kind: 'lqHello',
      intervalMs,
      willingness: 3,
      groups: groups.map(([codes, entries]) => ({ ...codes, ...entries })),
    })),
    fc.tuple(u16, fc.boolean(), rated).map(([ansn, isWhole, { addresses, qualities }]) => ({
      kind: 'lqTc',
      ansn,
      isWhole,
      neighbors: addresses,
      qualities,
    })),
    record({ kind: fc.constantFrom('mid', 'suspicion'), addresses }),
    record({ kind: fc.constant('digest'), hash: u32 }),
    record({
      kind: fc.constant('summary'),
      ...{ asked: address, first: address, last: address },
      versions: fc
        .array(fc.tuple(address, record({ ansn: u16, parts: u16 })))
        .map((entries) => new Map(entries)),
    }),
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
