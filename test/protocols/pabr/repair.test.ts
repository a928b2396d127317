import { describe, expect, test } from 'vitest';
import { PROBE_PORT } from '../../../protocols/core/probing/parameters.ts';
import { stampAt } from '../../../protocols/core/probing/timestamp.ts';
import { encodeProbe } from '../../../protocols/layers/probing/wire.ts';
import { twoWay } from '../../../scripts/lab/topology.ts';
import { at, lines, linksAlong, loneNode, pabrNetwork, rreq } from '../../support/pabr.ts';

const fatesOf = (pings) => [...new Set(pings.map(({ fate }) => fate))];

/** a sends to e twice a second. Then c–d breaks, and the links that `appear` are the way round. */
function breakUnderFlow(appear, macFeedback) {
  const { nodes } = lines('abcde', appear);
  const network = pabrNetwork({ nodes, links: linksAlong('abcde') }, { macFeedback });
  const pings = network.pings.stream('a', at('e'), 500, 20);
  network.run(5250);
  network.air.cut(twoWay('c', 'd'));
  network.air.connect(linksAlong(appear));
  network.run(5000);
  return { network, pings };
}

describe.each([
  ['without', false],
  ['with', true],
])("%s the MAC's feedback, a relay whose next hop fails", (_, macFeedback) => {
  test('asks the nodes nearby, and loses not even the packet that found the break', () => {
    const { network, pings } = breakUnderFlow('cfd', macFeedback);
    expect([fatesOf(pings), network.path('a', 'e').join('')]).toEqual([['delivered'], 'abcfde']);
    expect(network.counters('c')).toMatchObject({
      dataResent: 1,
      floodsStarted: 0,
      routesBroken: 1,
      routesMendedWithoutFlood: 1,
    });
    expect(network.chosen('a', 'e')).toBe('bcfde');
  });

  test('floods if they know no way', () => {
    const { network, pings } = breakUnderFlow('cfghd', macFeedback);
    expect(fatesOf(pings)).toEqual(['delivered']);
    expect(network.counters('c')).toMatchObject({ floodsStarted: 1, routesMendedWithoutFlood: 0 });
  });
});

test('a relay that has restarted finds the route again, and loses no packet', () => {
  const network = pabrNetwork(lines('abcd'));
  network.ping('a', 'd', 2000);
  network.boot('c');
  expect(network.ping('a', at('d')).fate).toBe('delivered');
  expect(network.floods().map(({ sender }) => sender)).toEqual(['a', 'c']);
});

test('a relay that finds no way refuses the packet, and tells those upstream', () => {
  const network = pabrNetwork(lines('abcd'));
  network.ping('a', 'd', 1000);
  network.node('d').halt();
  expect(network.ping('a', at('d'), 9000).fate).toBe('rejected');
  expect(network.sent('rerr').filter(({ unreachable }) => unreachable.length > 0)).toMatchObject(
    [...'cba'].map((sender) => ({ sender, unreachable: [at('d')] })),
  );
});

test('a source whose route has grown looks for a shorter one, as far as one could be', () => {
  const { nodes } = lines('abcde', 'fg');
  const network = pabrNetwork({ nodes, links: linksAlong('abcde') });
  const pings = network.pings.stream('a', at('e'), 500, 20);
  network.run(5250);
  network.air.cut(twoWay('c', 'd'));
  network.air.connect([...linksAlong('cfd'), ...linksAlong('age')]);
  network.run(5000);
  expect([fatesOf(pings), network.path('a', 'e').join('')]).toEqual([['delivered'], 'age']);
  expect(network.requests().filter(({ sender }) => sender === 'a')).toMatchObject([
    {},
    { radius: 4 },
  ]);
});

test('a relay on a congested channel passes on a search, but not one that only shortens a route', () => {
  const passedOn = (roundTripMs) => {
    const node = loneNode();
    node.run(1000);
    node.learn('b');
    node.use('b');
    const payload = encodeProbe({ kind: 'answer', stamp: stampAt(node.nowMs - roundTripMs) });
    const answer = {
      type: 'datagram',
      interface: 'mesh0',
      port: PROBE_PORT,
      source: at('b'),
      payload,
    };
    for (let count = 0; count < 30; count++) node.node('a').dispatch(answer);
    node.hear(
      rreq('sb', 'x', { id: 1, destinationOnly: true, radius: 5 }),
      rreq('sb', 'x', { id: 2 }),
    );
    return node.sent('rreq').flatMap(({ id }) => (id < 3 ? id : []));
  };
  expect([passedOn(5), passedOn(200)]).toEqual([[1, 2], [2]]);
});

test('a route in use goes straight to a later node of its path, once that is heard', () => {
  const node = loneNode();
  node.learn('bcdx', 'bcdy');
  node.use('x');
  node.hear(rreq('sd', 'z'));
  expect([node.chosen('a', 'x'), node.chosen('a', 'y')]).toEqual(['dx', 'bcdy']);
});

test("the MAC's acknowledgements stand in for most probes, and a stopped daemon is still found", () => {
  const probesFor = (macFeedback) => {
    const network = pabrNetwork(lines('ab'), { macFeedback });
    network.pings.stream('a', at('b'), 500, 200);
    network.run(50_000);
    const { probesSent } = network.counters('a');
    network.node('b').halt();
    network.run(7000);
    expect(network.counters('a').linksBroken).toBe(1);
    return probesSent;
  };
  expect(probesFor(false)).toBeGreaterThan(95);
  expect(probesFor(true)).toBeLessThan(13);
});

test('a relay floods once for a node that has gone, and leaves the rest to the source', () => {
  const network = pabrNetwork(lines('abcd'));
  network.ping('a', 'd', 1000);
  network.node('d').halt();
  network.pings.stream('a', at('d'), 500, 12);
  network.run(10_000);
  expect([...'abc'].map((name) => network.counters(name).floodsStarted)).toEqual([1 + 4, 0, 1]);
});
