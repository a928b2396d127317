import { expect, test } from 'vitest';
import { Counters } from '../../../protocols/lbsr/counters.ts';
import { Discoveries, Discovery } from '../../../protocols/lbsr/discoveries.ts';

test(
  'all discoveries share the room for confirmed nodes, and give it back',
  { tags: 'slow' },
  () => {
    const discoveries = new Discoveries(new Counters());
    const nodes = Array.from({ length: 128 }, (_, index) => index);
    const fill = (startMs) => {
      const all = Array.from({ length: 2000 }, (_, id) => new Discovery(id, 1, [2], startMs));
      for (const discovery of all) {
        discoveries.add(discovery);
        discoveries.noteConfirmed(discovery, nodes);
      }
      return all.reduce((sum, { confirmed }) => sum + confirmed.size, 0);
    };
    expect(fill(0)).toBe(65_536);
    discoveries.expire(60_000);
    expect(fill(60_000)).toBe(65_536);
  },
);
