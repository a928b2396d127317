import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { estimate, estimateRatio } from '../../daemon/model/estimate.ts';
import { UsageError } from '../../daemon/base/failure.ts';
import { measure } from '../../scripts/experiments/metrics.ts';
import { loadScenario } from '../../scripts/experiments/scenario.ts';
import { distanceM, makeWorld } from '../../scripts/experiments/world.ts';
import { lattice } from '../../scripts/lab/topologies.ts';
import { projectFile, scratchFile } from '../support/files.ts';

const fileOf = (name) => projectFile(`scripts/experiments/scenarios/${name}.json`);
const worldOf = (name, seed) =>
  makeWorld(loadScenario(fileOf(name), 'full').points.at(-1).setting, seed);

test("the lattice's radios reach just the papers' neighbours", () => {
  const { stations } = worldOf('tcp-beside-udp', 1);
  const links = stations.flatMap((from) =>
    stations
      .filter((to) => to !== from && distanceM(from.waypoints[0], to.waypoints[0]) <= from.rangeM)
      .map((to) => from.name + to.name),
  );
  expect(links.sort()).toEqual(
    lattice(3)
      .links.map(({ from, to }) => from + to)
      .sort(),
  );
});

test('a world follows from its seed, and nobody in it exceeds the top speed', () => {
  const world = worldOf('movement', 1);
  expect(worldOf('movement', 1)).toEqual(world);
  expect(worldOf('movement', 2).flows).not.toEqual(world.flows);
  const speeds = world.stations.flatMap(({ waypoints }) =>
    waypoints
      .slice(1)
      .map((to, leg) => distanceM(waypoints[leg], to) / (to.atS - waypoints[leg].atS)),
  );
  expect(Math.max(...speeds)).toSatisfy((most) => most > 24 && most <= 25);
});

test('background flows are left out of the metrics', () => {
  const flow = (measured) => ({ startS: 0, stopS: 8, measured });
  const flows = [1e6, 3e6, 9e6].map((bytes) => ({ bytes }));
  const of = (metric) => measure(metric, [true, true, false].map(flow), { flows });
  expect([of('throughput'), of('fairness')]).toEqual([4, 0.8]);
});

test("intervals are Student's, and pairing takes out what the seeds share", () => {
  expect(estimate([1, 2, 3, 4, 5, NaN])).toEqual({
    mean: 3,
    margin: expect.closeTo(1.963, 3),
    samples: 5,
  });
  const alternating = Array.from({ length: 20 }, (_, index) => index % 2);
  expect(estimate(alternating).margin).toBeCloseTo((2.093 * Math.sqrt(5 / 19)) / Math.sqrt(20), 3);
  expect(estimateRatio([10, 50, 90].map((base) => [1.5 * base, base]))).toMatchObject({
    mean: 1.5,
    margin: 0,
  });
});

describe('a wrong scenario is refused with its place', () => {
  test.each([
    ['"dataMbps": 2', '"dataMbps": 54', 'radio.dataMbps: '],
    ['"durationS"', '"duration"', 'duration: '],
    ['"everyS"', '"every"', 'flows.0.every: '],
    ['"name": "pabr"', '"name": "mine"', 'ratios: no contender is "pabr"'],
    ['{', '', 'JSON'],
  ])('%s as %s', (right, wrong, message) => {
    const file = scratchFile(
      'mine.json',
      readFileSync(fileOf('movement'), 'utf8').replace(right, wrong),
    );
    expect(() => loadScenario(file, 'full')).toThrow(UsageError);
    expect(() => loadScenario(file, 'full')).toThrow(message);
  });
});
