import { expect, test } from 'vitest';
import { seededRandom } from '../../protocols/core/random.ts';
import { fuzzEngine, mutate } from '../../scripts/fuzz/mutate.ts';
import { SUBJECTS, TARGETS } from '../../scripts/fuzz/targets.ts';
import { seeded } from '../support/graphs.ts';

const { seed, numRuns } = seeded(8000);

test.each([...SUBJECTS])(
  '%s takes mutated packets with no exception or wrong route',
  (_, subject) => {
    expect(() => fuzzEngine(subject, numRuns, seededRandom(seed))).not.toThrow();
  },
);

test.each(['configuration', 'control'])('mutated %s input is taken or refused', (name) => {
  const random = seededRandom(seed);
  const target = TARGETS.get(name);
  for (const sample of target.samples()) {
    for (let run = 0; run < numRuns / 20; run++) {
      const input = mutate(sample, random);
      expect(() => target.run(input)).not.toThrow();
    }
  }
});
