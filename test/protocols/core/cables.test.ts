import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../../protocols/engines.ts';
import { topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import { configuredNetwork } from '../../support/configured.ts';

describe.each(PROTOCOLS)('under %s', (protocol) => {
  test.each([0, 1])('a cable on interface %i is used, and the radio once it is cut', (cable) => {
    const topology = topologyOf(twoWay('a', 'b'), twoWay('a', 'b', { channel: 1 }));
    const options = { wired: [cable], delaySpreadMs: 0 };
    const network = configuredNetwork(protocol, topology, options);
    network.run(10_000);

    /** Where the pings of the next seconds go, once they have had time to settle. */
    const interfacesInUse = () => {
      const pings = network.pings.stream('a', 'b', 100, 100);
      network.run(8000);
      const used = new Set();
      const { tunnel } = network.node('a').engine.needs;
      network.onSend = (_, { interface: name, port }) => port === tunnel?.port && used.add(name);
      network.run(2500);
      for (const [from, to] of ['ab', 'ba']) {
        const nextHop = network.node(from).nextHop(network.node(to).address, 'all');
        if (nextHop) used.add(nextHop.interface);
      }
      network.onSend = undefined;
      expect(pings.slice(-20).every(({ roundTripMs }) => roundTripMs > 0)).toBe(true);
      return [...used];
    };
    expect(interfacesInUse()).toEqual([`mesh${cable}`]);
    network.air.cut(twoWay('a', 'b', { channel: cable }));
    expect(interfacesInUse()).toEqual([`mesh${1 - cable}`]);
  });
});
