import { expect, test } from 'vitest';
import {
  ageByOneHop,
  canBeResent,
  fingerprintOf,
  finishUdpChecksum,
  icmpError,
  makePacket,
  readPacket,
} from '../../../protocols/core/ipv4.ts';

const [A, B, C] = [0x0a000001, 0x0a000002, 0x0a000003];
const icmp = (type, source = A) => makePacket(source, B, 1, Uint8Array.of(type, 0, 0, 0));

/** RFC 1071: the 16-bit words of sealed bytes add up to a multiple of 0xffff. */
const isSealed = (bytes) =>
  bytes.reduce((sum, byte, at) => sum + (at % 2 ? byte : byte * 256), 0) % 0xffff === 0;

test('only a whole IPv4 header is read', () => {
  const { bytes } = icmp(8);
  expect(readPacket(bytes)).toMatchObject({ source: A, destination: B });
  expect(readPacket(bytes.subarray(0, 19))).toBeUndefined();
  for (const first of [0x65, 0x44, 0x4f]) expect(readPacket(bytes.with(0, first))).toBeUndefined();
});

test('a packet crosses 63 relays, with a good checksum after each', () => {
  const packet = icmp(8);
  let relays = 0;
  for (; ageByOneHop(packet); relays++) expect(isSealed(packet.bytes.subarray(0, 20))).toBe(true);
  expect(relays).toBe(63);
});

test('an error quotes as much of the packet as fits in 576 bytes', () => {
  const packet = makePacket(A, B, 17, new Uint8Array(1400).fill(7));
  const { source, destination, bytes } = icmpError('unreachable', packet, C);
  expect([source, destination, bytes.length, bytes[20], bytes[21]]).toEqual([C, A, 576, 3, 1]);
  expect(bytes.subarray(28)).toEqual(packet.bytes.subarray(0, 548));
  expect(isSealed(bytes.subarray(20))).toBe(true);
});

test('no error answers an error, a later fragment, or a sender that is no host', () => {
  const fragment = readPacket(icmp(8).bytes.with(7, 1));
  for (const packet of [icmp(3), icmp(11), fragment, icmp(8, 0), icmp(8, 0xe0000001)]) {
    expect(icmpError('unreachable', packet, C)).toBeUndefined();
  }
});

test('a packet stays the same packet when its TTL falls', () => {
  const [first, again, other] = [icmp(8), icmp(8), icmp(0)];
  ageByOneHop(again);
  expect(fingerprintOf(again)).toBe(fingerprintOf(first));
  expect(fingerprintOf(other)).not.toBe(fingerprintOf(first));
});

test('a copy is not resent if it was cut short, or is TCP', () => {
  const copies = [
    icmp(8),
    readPacket(icmp(8).bytes.subarray(0, 22)),
    makePacket(A, B, 6, new Uint8Array(20)),
  ];
  expect(copies.map(canBeResent)).toEqual([true, false, false]);
});

test('a UDP checksum that was left to the device is finished, and any other is kept', () => {
  const finished = (high, low) => {
    const packet = makePacket(A, B, 17, Uint8Array.of(0, 1, 0, 2, 0, 9, high, low, 7));
    finishUdpChecksum(packet);
    return packet.bytes.subarray(20);
  };
  const pseudoHeader = [10, 0, 0, 1, 10, 0, 0, 2, 0, 17, 0, 9];
  expect(isSealed([...pseudoHeader, ...finished(20, 29)])).toBe(true);
  expect([...finished(0x12, 0x34).subarray(6, 8), ...finished(0, 0).subarray(6, 8)]).toEqual([
    0x12, 0x34, 0, 0,
  ]);
});
