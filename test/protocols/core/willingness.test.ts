import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../../protocols/engines.ts';
import { configuredNetwork } from '../../support/configured.ts';
import { arrows } from '../../support/lbsr.ts';
import { answered } from '../../support/pabr.ts';

const UNWILLING = '[olsr]\nwillingness = 0';

function settled(protocol, topology, extra = { b: UNWILLING }) {
  const network = configuredNetwork(protocol, topology, { extra });
  network.run(20_000);
  return network;
}

describe.each(PROTOCOLS)('%s: a node of willingness 0', (protocol) => {
  test('calls and is called, but joins no others', () => {
    const network = settled(protocol, arrows('abcdcba'));
    expect(network.ping('b', 'd').roundTripMs).toBeDefined();
    // Its table now holds the path that is asked for.
    expect(network.ping('a', 'd', 10_000).fate).not.toBe('delivered');
    network.run(40_000);
    expect(network.ping('d', 'b').roundTripMs).toBeDefined();
    expect(network.ping('a', 'b').roundTripMs).toBeDefined();
    expect(network.ping('c', 'a', 10_000).fate).not.toBe('delivered');
  });

  test('passes on no flood, and traffic takes the long way round it', () => {
    const network = settled(protocol, arrows('abcba', 'adeceda'));
    const b = network.node('b');
    const route = b.route.bind(b);
    let carried = 0;
    b.route = (...args) => (carried++, route(...args));
    const pings = network.pings.stream('a', 'c', 100, 30);
    network.run(5000);
    const { requestsForwarded = 0, dataRelayed = 0 } = network.summary('b').counters;
    expect([answered(pings).length, carried, requestsForwarded, dataRelayed]).toEqual([
      30, 0, 0, 0,
    ]);
  });
});

test.each(['pabr', 'c-lbsr'])('%s: a route leaves a relay that turns unwilling', (protocol) => {
  const extra = {};
  const network = settled(protocol, arrows('abcba', 'adefcfeda'), extra);
  const pings = network.pings.stream('a', 'c', 100, 100);
  network.run(2000);
  extra.b = UNWILLING;
  network.boot('b');
  network.run(9000);
  expect(answered(pings.slice(-40))).toHaveLength(40);
  expect(network.summary('b').counters.dataRelayed ?? 0).toBe(0);
  expect(network.path('a', 'c')).not.toContain('b');
});

test.each(['auto', 'c-lbsr', 'lbsr'])(
  '%s: it is an end of routes on a one-way ring',
  (protocol) => {
    const network = settled(protocol, arrows('abcda'));
    expect(network.ping('b', 'd').roundTripMs).toBeDefined();
    expect(network.ping('a', 'b').roundTripMs).toBeDefined();
    expect(network.ping('a', 'c', 8000).fate).toBe('rejected');
  },
);
