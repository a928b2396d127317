import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { shell } from '../../scripts/shell.ts';

const out = mkdtempSync(`${tmpdir()}/manetd-experiments-`);
const run = (...args) =>
  shell('npm run -s experiments -- --quick "$@" 2>&1', '--out', out, ...args);
const read = (file) => readFileSync(`${out}/quick/${file}`, 'utf8');

/** By contender. */
function meansOf(scenario, metric) {
  const rows = read(`${scenario}.csv`)
    .split('\r\n')
    .map((line) => line.split(','));
  return Object.fromEntries(
    rows.filter((row) => row[2] === metric).map((row) => [row[1], Number(row[3])]),
  );
}

beforeAll(async () => console.log((await run()).replace(/^\[.*\n/gm, '')));
afterAll(() => rmSync(out, { recursive: true }));

test("ns-3's OLSR nodes and ours route through each other", () => {
  expect(meansOf('mixed-olsr', 'pairs').mixed).toBe(100);
  const hops = meansOf('mixed-olsr', 'hops');
  expect(hops.mixed).toBeCloseTo(hops['ns-3 OLSR'], 1);
  expect(hops.mixed).toBeGreaterThan(2);
});

test('every contender carries traffic, and each experiment has a plot', () => {
  const least = (...args) => Math.min(...Object.values(meansOf(...args)));
  expect(least('tcp-beside-udp', 'throughput')).toBeGreaterThan(0.3);
  expect(least('two-tables', 'throughput')).toBeGreaterThan(0.3);
  expect(meansOf('voice', 'delivery').auto).toBeGreaterThan(90);
  for (const name of ['pabr', 'auto', 'ns-3 AODV', 'ns-2 AODV', 'ns-2 AOMDV']) {
    expect(meansOf('movement', 'delivery')[name]).toSatisfy((share) => share > 30 && share <= 100);
    expect(meansOf('movement', 'hops')[name]).toBeGreaterThan(1);
    expect(meansOf('movement', 'overhead')[name]).toBeGreaterThan(10);
  }
  expect(meansOf('unequal-power', 'pairs')['c-lbsr']).toBeGreaterThan(50);
  expect(read('movement.svg')).toMatch(/^<svg xmlns[^]*<rect[^]*ns-2 AOMDV/);
  expect(read('two-tables.svg')).toMatch(/>0\.\d<\/text>/);
});

test('a run resumes with the trials that are missing, and a seed gives the same numbers again', async () => {
  const trials = () => readdirSync(`${out}/trials`).map((file) => `${out}/trials/${file}`);
  const contents = () => trials().map((file) => readFileSync(file, 'utf8'));
  const before = contents();
  // PABR runs without OLSR only in this scenario.
  const isPabr = (outcome) => outcome.includes('marksSent') && !outcome.includes('summariesSent');
  rmSync(trials()[before.findIndex(isPabr)]);
  expect(await run('movement')).toContain('6 of 7 trials were done before');
  expect(contents()).toEqual(before);
});
