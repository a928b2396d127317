import { expect, test } from 'vitest';
import { ExpiringMap, ExpiringTable } from '../../../protocols/core/expiring-map.ts';

test('a refresh postpones expiry and is no change', () => {
  const map = new ExpiringMap();
  map.set('key', 1, 100);
  const { version } = map;
  map.set('key', 1, 200);
  map.expire(100);
  expect([map.get('key'), map.version, map.deadlineMs]).toEqual([1, version, 200]);

  map.expire(200);
  expect([map.has('key'), map.version, map.deadlineMs]).toEqual([false, version + 1, Infinity]);
});

test('set may shorten a life, and extend may not', () => {
  const map = new ExpiringMap();
  for (const method of ['set', 'extend']) {
    map.set(method, 1, 200);
    map[method](method, 2, 100);
  }
  map.expire(150);
  expect([...map.entries]).toEqual([['extend', 2]]);
});

test('a table expires single entries, and forgets a row with its last one', () => {
  const table = new ExpiringTable();
  table.set('row', 'early', 1, 100);
  table.set('row', 'late', 1, 200);
  table.expire(100);
  expect([[...table.row('row').keys()], table.deadlineMs, table.version]).toEqual([
    ['late'],
    200,
    3,
  ]);
  table.expire(200);
  expect([...table.rowKeys()]).toEqual([]);
});

test('a table that is kept fresh is swept once per holding time, however many rows it has', () => {
  const table = new ExpiringTable();
  let sweeps = 0;
  for (let nowMs = 0; nowMs < 100_000; nowMs += 50) {
    sweeps += Number(table.deadlineMs <= nowMs);
    table.expire(nowMs);
    table.set(nowMs % 5000, 'key', 1, nowMs + 15_000);
  }
  expect([...table.rowKeys()]).toHaveLength(100);
  expect(sweeps).toBeLessThanOrEqual(10);
});
