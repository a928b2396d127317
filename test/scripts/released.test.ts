import { expect, test } from 'vitest';
import * as today from '../../daemon/engines.ts';
import { parseConfig } from '../../daemon/config/config.ts';
import { chain } from '../../scripts/lab/topologies.ts';
import { VirtualNetwork } from '../../scripts/sim/network.ts';
import * as released from '../support/released.ts';

const FILE = Buffer.from('[mesh]\ninterface = mesh0');

test('a released engine relays for new ones on virtual time', () => {
  const network = new VirtualNetwork(chain(3), {
    createEngine: (name, random) =>
      name === 'b'
        ? released.createEngine('olsr', released.parseConfig('test', FILE), random)
        : today.createEngine('olsr', parseConfig('test', FILE), random),
  });
  network.run(30_000);
  expect(network.path('a', 'c')).toEqual([...'abc']);
});
