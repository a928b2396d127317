import { describe, expect, test } from 'vitest';
import { WORST_COST } from '../../../protocols/core/links/link-estimate.ts';
import { LinkTable } from '../../../protocols/core/links/link-table.ts';
import { seededRandom } from '../../../protocols/core/random.ts';

const INTERVAL_MS = 2000;
const mean = (values) => values.reduce((a, b) => a + b) / values.length;

/** A link whose neighbour broadcasts every two seconds, and loses as much of ours as we of its. */
function heardLink({ seed = 1, isWired = false } = {}) {
  const [table, random] = [new LinkTable(), seededRandom(seed)];
  table.addInterface({ name: 'mesh0', isWired });
  const link = table.touch({ interface: 'mesh0', address: 2 }, 0);
  let [sequence, nowMs] = [65_000, 0];
  /** Gives what is known after each of so many packets. */
  const run = (count, loss) =>
    Array.from({ length: count }, () => {
      nowMs += INTERVAL_MS;
      sequence++;
      if (random() >= loss) table.hear(link, sequence & 0xffff, INTERVAL_MS, nowMs);
      link.update(nowMs + INTERVAL_MS / 2);
      return { loss: link.inboundLoss, cost: link.cost };
    });
  return { table, link, run, renumber: (by) => (sequence += by) };
}

describe('loss', () => {
  test('a clean link is trusted after four packets', () => {
    const costs = heardLink()
      .run(5, 0)
      .map(({ cost }) => cost);
    expect(costs[0]).toBeGreaterThan(5);
    expect(costs.slice(3)).toEqual([1, 1]);
  });

  test.each([0.1, 0.3, 0.5, 0.7])('a loss of %f is found', (loss) => {
    const found = heardLink().run(2000, loss).slice(100);
    expect(Math.abs(mean(found.map(({ loss }) => loss)) - loss)).toBeLessThan(0.06);
  });

  test.each([0.05, 0.2, 0.5])('a steady loss of %f seldom moves the cost', (loss) => {
    const found = heardLink().run(2000, loss).slice(100);
    const moves = found.filter(({ cost }, at) => at > 0 && cost !== found[at - 1].cost);
    expect(moves.length / found.length).toBeLessThan(0.15);
  });

  test('a clean link that turns bad is seen to within twenty packets', () => {
    const costs = [1, 2, 3, 4, 5, 6, 7, 8].map((seed) => {
      const { run } = heardLink({ seed });
      run(100, 0);
      return run(20, 0.5).at(-1).cost;
    });
    expect(Math.min(...costs)).toBeGreaterThan(2);
  });

  test('silence raises the cost, and an outage is not held against a clean link', () => {
    const { run } = heardLink();
    run(100, 0);
    const costs = run(8, 1).map(({ cost }) => cost);
    expect(costs).toEqual(costs.toSorted((a, b) => a - b));
    expect([costs[0] < 1.5, costs[3] > 4]).toEqual([true, true]);
    expect(run(3, 0).at(-1).cost).toBeLessThan(1.5);
  });

  test.each([-30_000, -300, 300, 30_000])(
    'a restart that moves the numbers by %i is none',
    (by) => {
      const { run, renumber } = heardLink();
      run(50, 0);
      renumber(by);
      expect(run(1, 0)).toEqual([{ loss: 0, cost: 1 }]);
    },
  );

  test('overtaking is none', () => {
    const { table, link } = heardLink();
    for (const sequence of [1, 2, 3, 5, 4, 6, 6, 7]) table.hear(link, sequence, INTERVAL_MS, 0);
    link.update(0);
    expect(link.inboundLoss).toBe(0);
  });

  test('broadcasts that are lost beside heavy traffic count for little, unless probes fail too', () => {
    const costAfter = (load, probeLoss) => {
      const { table, link, run } = heardLink();
      run(50, 0);
      table.noteLoad(load);
      link.probeLoss = probeLoss;
      return run(30, 0.5).at(-1).cost;
    };
    expect(costAfter(0.7, 0)).toBe(1);
    expect(costAfter(0, 0)).toBeGreaterThan(3);
    expect(costAfter(0.7, 0.5)).toBeGreaterThan(3);
  });
});

describe('speed', () => {
  function costAt(...samplesKbps) {
    const { link, run } = heardLink();
    for (const kbps of samplesKbps) link.speed.record(kbps);
    return run(10, 0).at(-1).cost;
  }

  test('a slow link costs more, and a fast one no less than a hop', () => {
    expect([2000, 8000, 54_000].map((kbps) => costAt(kbps, kbps, kbps))).toEqual([4, 1, 1]);
  });

  test('a sample or two that met a queue count for nothing', () => {
    expect([costAt(500, 500), costAt(500, 24_000, 500, 500)]).toEqual([1, 1]);
  });

  test('loss on a radio is taken to slow it down, and loss on a cable is not', () => {
    const [radio, cable] = [false, true].map((isWired) =>
      mean(
        heardLink({ isWired })
          .run(500, 0.1)
          .slice(50)
          .map(({ cost }) => cost),
      ),
    );
    expect([radio > 1.7, cable < 1.3]).toEqual([true, true]);
  });
});

test('a link whose probes have failed has the worst cost', () => {
  const { link, run } = heardLink();
  run(10, 0);
  link.hasFailed = true;
  expect(run(1, 0)[0].cost).toBe(WORST_COST);
});
