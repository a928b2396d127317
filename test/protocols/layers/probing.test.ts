import { expect, test } from 'vitest';
import { LinkLayer } from '../../../protocols/core/link-layer.ts';
import { PROBE_DEFAULTS, PROBE_PORT } from '../../../protocols/core/probing/parameters.ts';
import { ProbedEngine } from '../../../protocols/layers/probing/engine.ts';
import { encodeProbe } from '../../../protocols/layers/probing/wire.ts';
import { chain } from '../../../scripts/lab/topologies.ts';
import { twoWay } from '../../../scripts/lab/topology.ts';
import { VirtualNetwork } from '../../../scripts/sim/network.ts';

/** Two nodes whose protocol does nothing but watch whatever is said to be in use. */
function pair({ loss = 0, seed = 1, byCost = false, load = 0 } = {}) {
  const [failures, doubts] = [[], []];
  const loaded = () => {
    const layer = new LinkLayer();
    layer.links.noteLoad(load);
    return layer;
  };
  const createEngine = (name) =>
    new ProbedEngine(PROBE_DEFAULTS, loaded(), (monitor) => ({
      ports: [],
      needs: {},
      reports: { summary: () => ({ counters: {}, mismatches: [] }) },
      handle({ type, destination }, nowMs) {
        if (type === 'route-in-use')
          monitor.watch({ interface: 'mesh0', address: destination }, nowMs, { byCost });
        if (type === 'next-hop-failed' && name === 'a') failures.push(nowMs);
        if (type === 'next-hop-doubted' && name === 'a') doubts.push(nowMs);
        return { actions: [], deadlineMs: Infinity };
      },
    }));
  const network = new VirtualNetwork(chain(2), { createEngine, seed });
  network.air.connect(twoWay('a', 'b', { loss }));
  const [a, b] = network.nodes.values();
  const carry = (durationMs, both = false) => {
    for (let ms = 0; ms < durationMs; ms += 200) {
      a.dispatch({ type: 'route-in-use', destination: b.address });
      if (both) b.dispatch({ type: 'route-in-use', destination: a.address });
      network.run(200);
    }
  };
  /** From now on, a's datagrams wait in a queue for this long. */
  const queueFor = (delayMs) => {
    network.transmit = (sender, datagram) =>
      network.at(network.nowMs + (sender === a ? delayMs() : 0), () =>
        VirtualNetwork.prototype.transmit.call(network, sender, datagram),
      );
  };
  const counters = () => a.engine.reports.summary().counters;
  return { network, a, b, carry, queueFor, failures, doubts, counters };
}

test('a link is probed five times a second while it carries traffic, and otherwise not at all', () => {
  const { network, carry, counters } = pair();
  network.run(60_000);
  expect(counters().probesSent).toBe(0);
  carry(10_000);
  network.run(60_000);
  expect(counters()).toMatchObject({ probesSent: 55, linksBroken: 0 });
});

test('a single packet gets a single probe', () => {
  const { network, carry, counters } = pair();
  carry(200);
  network.run(60_000);
  expect(counters().probesSent).toBe(1);
});

test('a link with a long round trip is probed less often', () => {
  const { carry, queueFor, counters } = pair();
  queueFor(() => 18);
  carry(10_000);
  const before = counters().probesSent;
  carry(20_000);
  expect(counters().probesSent - before).toBeLessThanOrEqual(21);
});

test('sparse traffic gets one probe behind each packet, which casts doubt on a broken link', () => {
  const { network, a, b, doubts, counters } = pair();
  const send = (count) => {
    for (let left = count; left > 0; left--) {
      a.dispatch({ type: 'route-in-use', destination: b.address });
      network.run(1000);
    }
  };
  send(20);
  const before = counters().probesSent;
  send(20);
  expect(counters().probesSent - before).toBe(20);
  network.at(network.nowMs + 800, () => network.air.cut(twoWay('a', 'b')));
  send(2);
  expect(doubts).toEqual([41_000 + 3 * 40]);
});

test('most retries are broadcast, and only the node that they name answers', () => {
  const { network, a, b, carry } = pair();
  const sent = [];
  network.air.cut(twoWay('a', 'b'));
  network.onSend = (_, { destination }) => sent.push(destination === b.address ? 'U' : 'b');
  carry(200);
  network.run(1000);
  expect(sent.join('')).toBe('UbbbbbbbUbbb');

  const answersTo = (called) => {
    const payload = encodeProbe({ kind: 'call', stamp: 7, called });
    const call = {
      type: 'datagram',
      interface: 'mesh0',
      port: PROBE_PORT,
      source: b.address,
      payload,
    };
    return a.engine.handle(call, network.nowMs).actions.map((answer) => [...answer.payload]);
  };
  expect([...encodeProbe({ kind: 'call', stamp: 7, called: a.address })]).toEqual([
    1, 3, 0, 7, 10, 0, 0, 1,
  ]);
  expect([answersTo(a.address), answersTo(b.address + 1)]).toEqual([[[1, 2, 0, 7]], []]);
});

test('a cut is found within 700 ms, also if the traffic stops with it', () => {
  const { network, carry, failures } = pair();
  carry(2000);
  network.run(10);
  network.air.cut(twoWay('a', 'b'));
  network.run(5000);
  expect(failures).toEqual([2680]);
});

test.each([0.1, 0.3])(
  'a link that loses %d each way is not condemned in an hour',
  { tags: 'slow' },
  (loss) => {
    for (let seed = 0; seed < 5; seed++) {
      const { carry, failures } = pair({ loss, seed });
      carry(3_600_000);
      expect(failures).toEqual([]);
    }
  },
);

test('a lossy link that is cut is still found', () => {
  const { network, carry, failures } = pair({ loss: 0.1 });
  carry(60_000);
  network.air.cut(twoWay('a', 'b'));
  carry(200);
  network.run(1000);
  expect(failures).toHaveLength(1);
});

test('where answers have been slow, a link that has never answered is not asked faster', () => {
  const { network, a, b, carry, queueFor, failures } = pair();
  queueFor(() => 200);
  carry(120_000);
  const startMs = network.nowMs;
  a.dispatch({ type: 'route-in-use', destination: b.address + 1 });
  network.run(5000);
  expect(failures.map((atMs) => (atMs - startMs) / 12)).toEqual([expect.closeTo(200, -1)]);
});

test('a link whose queue grows to two seconds is not condemned', () => {
  const { network, carry, queueFor, failures } = pair();
  queueFor(() => Math.min(2000, network.nowMs / 2));
  carry(60_000);
  expect(failures).toEqual([]);
});

test('nor is one that stalls at once, while the neighbour is still heard', () => {
  const { network, carry, queueFor, failures } = pair();
  carry(2000, true);
  queueFor(() => (network.nowMs < 2700 ? 2700 - network.nowMs : 0));
  carry(5000, true);
  expect(failures).toEqual([]);
});

test("the driver's lost frames hasten the verdict on a dead link, and never decide it alone", () => {
  const { network, a, b, carry, failures } = pair();
  const loseFrames = () => {
    const nextHop = { interface: 'mesh0', address: b.address };
    for (let n = 0; n < 50; n++) a.dispatch({ type: 'frame-lost', nextHop });
  };
  carry(1000);
  loseFrames();
  carry(1000);
  network.run(10);
  expect(failures).toEqual([]);
  network.air.cut(twoWay('a', 'b'));
  loseFrames();
  network.run(1000);
  expect(failures).toEqual([2010 + 4 * 40]);
});

test('on a congested channel, frames that collide do not condemn a link', () => {
  const { network, a, b, carry, queueFor, failures } = pair();
  queueFor(() => 100);
  carry(60_000);
  network.air.cut(twoWay('a', 'b'));
  const nextHop = { interface: 'mesh0', address: b.address };
  for (let n = 0; n < 50; n++) a.dispatch({ type: 'frame-lost', nextHop });
  network.run(1000);
  network.air.connect(twoWay('a', 'b'));
  carry(5000);
  expect(failures).toEqual([]);
});

test('a probe is answered with its stamp, and anything else on the port is counted', () => {
  const { a, b, counters } = pair();
  const hear = (payload) =>
    a.engine.handle(
      { type: 'datagram', interface: 'mesh0', port: PROBE_PORT, source: b.address, payload },
      0,
    ).actions;
  expect(encodeProbe({ kind: 'probe', stamp: 0x1234 })).toEqual(Uint8Array.of(1, 1, 0x12, 0x34));
  expect(hear(Uint8Array.of(1, 1, 0x12, 0x34))).toMatchObject([
    { destination: b.address, payload: Uint8Array.of(1, 2, 0x12, 0x34) },
  ]);
  for (const bad of [[], [1, 1, 0], [2, 1, 0, 0], [1, 3, 0, 0]]) {
    expect(hear(Uint8Array.from(bad))).toEqual([]);
  }
  expect(counters().badProbes).toBe(4);
});

test.each([
  [0, 500, 1],
  [1, 500, 0],
  [1, 1000, 1],
])('at a load of %d, a silence of %d ms gives %d verdicts', (load, silenceMs, verdicts) => {
  const { network, carry, failures } = pair({ byCost: true, load });
  carry(2000);
  network.air.cut(twoWay('a', 'b'));
  network.at(network.nowMs + silenceMs, () => network.air.connect(twoWay('a', 'b')));
  carry(2000);
  expect(failures).toHaveLength(verdicts);
});
