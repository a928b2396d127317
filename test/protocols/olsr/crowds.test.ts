import { expect, test } from 'vitest';
import { BROADCAST } from '../../../protocols/core/address.ts';
import { seededRandom } from '../../../protocols/core/random.ts';
import { converged } from '../../support/olsr.ts';
import { lines } from '../../support/pabr.ts';

const CALLERS = [...'cdefghijk'];

/** a pings b, while some of b's other neighbours send to b. */
function besideCalls(calls, udpKbps) {
  const network = converged(lines('ab', ...CALLERS.map((caller) => `b${caller}`)));
  network.flows = CALLERS.slice(0, calls).map((from) => ({ from, to: 'b', udpKbps }));
  network.run(10_000);
  network.pings.stream('a', 'b', 50, 1200);
  return network;
}

test.for([
  { calls: 9, udpKbps: 80, perSecond: 1 },
  { calls: 8, udpKbps: 90, perSecond: 5 },
  { calls: 9, udpKbps: 60, perSecond: 5 },
])(
  'a node that takes $calls calls of $udpKbps kbit/s probes at $perSecond a second',
  ({ calls, udpKbps, perSecond }) => {
    const network = besideCalls(calls, udpKbps);
    network.run(20_000);
    const { probesSent } = network.node('b').engine.reports.summary().counters;
    expect(probesSent / 20).toBeCloseTo(perSecond, 0);
  },
);

test("in a crowd, lost broadcasts do not raise a link's cost", () => {
  const costAfter = (calls, udpKbps) => {
    const network = besideCalls(calls, udpKbps);
    const random = seededRandom(1);
    const transmit = network.transmit.bind(network);
    network.transmit = (sender, datagram) =>
      (sender.name === 'a' && datagram.destination === BROADCAST && random() < 0.5) ||
      transmit(sender, datagram);
    network.run(60_000);
    return network.node('a').engine.reports.neighbors()[0].cost;
  };
  expect(costAfter(9, 80)).toBe(1);
  expect(costAfter(8, 90)).toBeGreaterThan(1.2);
});
