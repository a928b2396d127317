import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { planRoutes } from '../../scripts/outdoors/planner.ts';
import { formatTables } from '../../scripts/outdoors/tables.ts';

const line = (places) => ({
  stations: Object.entries(places).map(([name, x]) => ({ name, waypoints: [{ atS: 0, x, y: 0 }] })),
});

test('the planner takes a strong link, shuns a fading one, and has no route to a far node', () => {
  const fromA = (places) => Object.fromEntries(planRoutes(line(places), 0).get('a'));
  expect(fromA({ a: 0, b: 30, c: 60, far: 400 })).toEqual({ b: 'b', c: 'c' });
  expect(fromA({ a: 0, b: 60, c: 120 })).toEqual({ b: 'b', c: 'b' });
});

test('contenders are compared only on the fields that both have finished', () => {
  const result = (name, seed, air, answeredPercent) => ({
    field: { seed, isWalking: true },
    contender: { name },
    outcome: {
      phases: { idle: { airPercents: [air / 2, air / 2] } },
      calls: [{ answeredPercent }],
      transfers: [],
    },
  });
  const tables = formatTables([
    result('manetd', 1, 1, 90),
    result('manetd', 2, 3, 60),
    result('manetd', 3, 50, 0),
    result('babeld', 2, 6, 55),
    result('babeld', 1, 2, 85),
    result('deaf', 1, 1.5, NaN),
  ]);
  expect(tables).toMatch(/^babeld +2 +4.00 ± 25.41 +70.00 ± 190.59 +-$/m);
  expect(tables).toMatch(/^manetd to babeld +2 +0.50 ± 0.00 +5.00 ± 0.00 +-$/m);
  expect(tables).toMatch(/^deaf to manetd +1 +1.50 +- +-$/m);
});

test.for(['--seeds=6-1', '--contenders=manetd,batman', '--nodes=1'])(
  '%s is a wrong call',
  { tags: ['slow'] },
  (option) => {
    const command = ['--import', 'tsx', 'scripts/outdoors/main.ts', option];
    const { status, stderr } = spawnSync(process.execPath, command, { encoding: 'utf8' });
    expect([status, stderr]).toEqual([2, expect.stringContaining('is invalid')]);
  },
);
