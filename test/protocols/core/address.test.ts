import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as address from '../../../protocols/core/address.ts';
import { seeded } from '../../support/graphs.ts';
import { u32 } from '../../support/messages.ts';

const { formatPrefix, parseAddress, parsePrefix, prefixFromMask } = address;

test('prefixes survive formatting and parsing', () => {
  const roundTrip = (address, length) => {
    expect(parsePrefix(formatPrefix({ address, length }))).toEqual({ address, length });
  };
  fc.assert(fc.property(u32, fc.nat(32), roundTrip), seeded(500));
  expect(parseAddress('192.168.0.1')).toBe(0xc0a80001);
});

test.each([
  '',
  '10.0.0',
  '10.0.0.256',
  '10.0.0.01',
  '10.0.0.1.',
  ' 10.0.0.1',
  '10.0.0.1/33',
  '10.0.0.1/',
  '1e1.0.0.1',
])('"%s" is no prefix', (text) => expect(parsePrefix(text)).toBeUndefined());

test.each([
  ['0.0.0.0', '0.0.0.0', '0.0.0.0/0'],
  ['192.168.4.0', '255.255.252.0', '192.168.4.0/22'],
  ['200.0.0.1', '255.255.255.255', '200.0.0.1/32'],
  ['192.168.4.1', '255.255.255.0', undefined],
  ['10.0.0.0', '255.0.255.0', undefined],
])('%s with mask %s is %s', (network, mask, expected) => {
  const prefix = prefixFromMask(parseAddress(network), parseAddress(mask));
  expect(prefix && formatPrefix(prefix)).toBe(expected);
});

test('only prefixes with unicast addresses are routable', () => {
  const routable = (text) => address.isRoutable(parsePrefix(text));
  expect(
    ['0.0.0.0/0', '0.0.0.0/1', '128.0.0.0/1', '10.0.0.0/8'].filter((p) => !routable(p)),
  ).toEqual([]);
  expect(['0.0.0.0/8', '127.0.0.1', '224.0.0.0/4', '255.255.255.255'].filter(routable)).toEqual([]);
});

test('the longest match is the narrowest prefix that covers the whole target', () => {
  const entries = ['0.0.0.0/0', '10.1.0.0/24', '10.0.0.0/8'].map((text) => ({
    prefix: parsePrefix(text),
  }));
  const match = (text) => formatPrefix(address.longestMatch(entries, parsePrefix(text)).prefix);
  expect(['10.1.0.9', '10.1.0.0/16', '11.0.0.1'].map(match)).toEqual([
    '10.1.0.0/24',
    '10.0.0.0/8',
    '0.0.0.0/0',
  ]);
});
