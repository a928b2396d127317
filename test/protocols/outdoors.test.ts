/** The default configuration on a fading, shared channel. docs/outdoors.md has the real daemons' figures. */
import { describe, expect, test } from 'vitest';
import { createEngine } from '../../protocols/engines.ts';
import { makeField } from '../../scripts/outdoors/field.ts';
import { VirtualTrial } from '../../scripts/sim/trial.ts';
import { median } from '../../scripts/statistics.ts';
import { configOf } from '../support/configured.ts';
import { keyring } from '../support/keyed.ts';

const SEEDS = [11, 12, 13];
const meanOver = (figure) => SEEDS.map(figure).reduce((a, b) => a + b) / SEEDS.length;

function trialOn(seed, isWalking, { key, extra } = {}) {
  const field = makeField({ nodes: 16, seed, isWalking });
  return new VirtualTrial(field, (name, random) =>
    createEngine('auto', configOf(name, extra), random, key),
  );
}

describe.each([
  ['standing', false, 0.03],
  ['walking', true, 0.04],
])('16 nodes, %s', (_, isWalking, budget) => {
  test(`take under ${100 * budget}% of the air while idle`, { tags: 'slow' }, () => {
    expect(meanOver((seed) => trialOn(seed, isWalking).idle())).toBeLessThan(budget);
  });

  test('take at most 1.3 times that with a key and a deaf node', { tags: 'slow' }, () => {
    const keyed = meanOver((seed) => {
      const trial = trialOn(seed, isWalking, { key: keyring(1) });
      trial.channel.deaf.add('a');
      return trial.idle();
    });
    expect(keyed / meanOver((seed) => trialOn(seed, isWalking).idle())).toBeLessThan(1.3);
  });
});

// Medians, since on some fields a pair is out of reach for much of the time.
test('walkers answer their calls, in under a tenth of the air', { tags: 'slow' }, () => {
  const answered = [];
  const air = [11, 12, 13, 14, 15].map((seed) => {
    const trial = trialOn(seed, true);
    trial.idle();
    return trial.controlAirDuring(() => answered.push(trial.calls()));
  });
  expect(median(answered)).toBeGreaterThan(0.85);
  expect(median(air)).toBeLessThan(0.1);
});

test('an idle mesh on a fading channel sends no probe', { tags: 'slow' }, () => {
  const trial = trialOn(SEEDS[0], false);
  trial.network.run(30_000);
  const probes = [...trial.network.nodes.values()].map(
    ({ engine }) => engine.reports.summary().counters.probesSent,
  );
  expect(probes).toEqual(Array(16).fill(0));
});
