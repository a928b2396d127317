import { defineConfig } from 'vitest/config';

const MINUTE_MS = 60_000;

const project = (name, groupOrder, timeoutMs, options) => ({
  test: {
    name,
    sequence: { groupOrder },
    testTimeout: timeoutMs,
    hookTimeout: timeoutMs,
    ...options,
  },
});

export default defineConfig({
  test: {
    projects: [
      project('unit', 1, 5 * MINUTE_MS, {
        include: ['test/**/*.test.ts'],
        exclude: ['test/{e2e,vm}/**', '**/*.long.test.ts'],
        maxWorkers: '100%',
        isolate: false,
        experimental: { fsModuleCache: true },
        tags: [
          {
            name: 'slow',
            description: 'Takes a fifth of a second or more. test:unit leaves it out.',
          },
        ],
      }),
      // RUNS can make a test as long as one likes.
      project('long', 1, 60 * MINUTE_MS, {
        include: ['test/**/*.long.test.ts'],
        maxWorkers: '100%',
      }),
      // Small labs mostly wait, and can share a machine. Large ones starve each other.
      project('e2e', 2, 4 * MINUTE_MS, { include: ['test/e2e/*.test.ts'], maxWorkers: 3 }),
      project('e2e-crowded', 3, 6 * MINUTE_MS, {
        include: ['test/e2e/crowded/*.test.ts'],
        maxWorkers: 1,
      }),
      project('vm', 4, 15 * MINUTE_MS, { include: ['test/vm/*.test.ts'], maxWorkers: 1 }),
    ],
  },
});
