import { expect, test } from 'vitest';
import { hostPrefix } from '../../../protocols/core/address.ts';
import { Rib } from '../../../protocols/core/rib.ts';

const prefix = hostPrefix(9);
const set = (traffic, address) => ({
  type: 'set-route',
  traffic,
  prefix,
  nextHop: { interface: 'mesh0', address },
});
const remove = (traffic) => ({ type: 'remove-route', traffic, prefix });

function ribChoosing(first) {
  let chosen = first;
  const rib = new Rib(() => chosen);
  const choose = (source) => {
    chosen = source;
    return rib.review();
  };
  return { rib, choose };
}

test('only the chosen engine sets and removes routes', () => {
  const { rib } = ribChoosing('one');
  expect(rib.offer('one', set('all', 1))).toEqual([set('all', 1)]);
  expect([rib.offer('other', set('all', 2)), rib.offer('other', remove('all'))]).toEqual([[], []]);
  expect(rib.offer('one', remove('all'))).toEqual([remove('all')]);
  expect(rib.find('one', () => true)).toBeUndefined();
});

test('a change of choice replaces what differs, in every table, and can be undone', () => {
  const { rib, choose } = ribChoosing('one');
  rib.offer('one', set('all', 1));
  rib.offer('one', set('tcp', 3));
  rib.offer('other', set('all', 2));
  expect(choose('other')).toEqual([set('all', 2), remove('tcp')]);
  rib.offer('one', set('all', 2));
  expect([choose('other'), choose('one')]).toEqual([[], [set('tcp', 3)]]);
});
