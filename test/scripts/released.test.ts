import { expect, test } from 'vitest';
import { parseConfig } from '../../daemon/config/config.ts';
import { seededRandom } from '../../protocols/core/random.ts';
import * as today from '../../protocols/engines.ts';
import { chain, lattice } from '../../scripts/lab/topologies.ts';
import { VirtualNetwork } from '../../scripts/sim/network.ts';
import * as released from '../support/released.ts';

const FILE = Buffer.from('[mesh]\ninterface = mesh0');

function mixedNetwork(protocol, topology, isReleased, seed = 1) {
  const createEngine = (name, random) =>
    isReleased(name)
      ? released.createEngine(protocol, released.parseConfig('test', FILE), random)
      : today.createEngine(protocol, parseConfig('test', FILE), random);
  return new VirtualNetwork(topology, { createEngine, seed });
}

test('a released engine relays for new ones on virtual time', () => {
  const network = mixedNetwork('olsr', chain(3), (name) => name === 'b');
  network.run(30_000);
  expect(network.path('a', 'c')).toEqual([...'abc']);
});

test.each([1, 2, 3])(
  'released and new engines on links of unequal loss have no lasting loop (%i)',
  { tags: 'slow' },
  (seed) => {
    const random = seededRandom(seed);
    const { nodes, links } = lattice(3);
    const topology = {
      nodes,
      links: links.map((link) => ({ ...link, loss: 0.4 * random() ** 2 })),
    };
    const old = new Set(nodes.filter(() => random() < 0.5));
    const network = mixedNetwork('auto', topology, (name) => old.has(name), seed);
    network.run(60_000);

    const pairs = nodes.flatMap((from) => nodes.map((to) => ({ from, to, brokenS: 0 })));
    let [longestS, totalS] = [0, 0];
    for (let second = 0; second < 120; second++, network.run(1000)) {
      for (const pair of pairs) {
        const isWhole = network.path(pair.from, pair.to).at(-1) === pair.to;
        pair.brokenS = isWhole ? 0 : pair.brokenS + 1;
        longestS = Math.max(longestS, pair.brokenS);
        totalS += Number(!isWhole);
      }
    }
    expect(longestS).toBeLessThan(3);
    expect(totalS / pairs.length / 120).toBeLessThan(0.005);
  },
);
