import { expect, test } from 'vitest';
import { replaceAddresses } from '../../../daemon/model/names.ts';
import { graphOf } from '../../../daemon/model/graph.ts';
import { EventFeed } from '../../../daemon/northbound/events.ts';
import { networkGraph } from '../../../daemon/northbound/web/netjson.ts';
import { hostPrefix } from '../../../protocols/core/address.ts';
import { topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import { arrows, lbsrNetwork } from '../../support/lbsr.ts';
import { converged } from '../../support/olsr.ts';
import { at } from '../../support/pabr.ts';

test('a link that OLSR knows both ways gets no arrow from a source route that crosses it', () => {
  const network = lbsrNetwork('auto', arrows('abcba', 'cda'));
  network.run(30_000);
  network.ping('a', 'd');
  const { links } = graphOf(network.reportsOf('a'));
  expect(links).toHaveLength(4);
  expect(
    links.filter(({ oneWay }) => oneWay).map(({ source, target }) => [source, target]),
  ).toEqual([
    ['10.0.0.3', '10.0.0.4'],
    ['10.0.0.4', '10.0.0.1'],
  ]);
});

test("NetJSON gives the delivery of another node's lossy link", { tags: 'slow' }, () => {
  const network = converged(topologyOf(twoWay('a', 'b'), twoWay('b', 'c', { loss: 0.2 })));
  const { reports } = network.node('a').engine;
  const deliveries = Array.from({ length: 20 }, () => {
    network.run(30_000);
    return networkGraph({ reports }).links.at(-1).properties.forward_delivery;
  });
  expect(deliveries.reduce((a, b) => a + b) / 20).toBeCloseTo(0.8, 1);
});

test('recent events leave out a TCP route that follows the main one, and nothing else', () => {
  const events = new EventFeed();
  const route = (traffic, via) =>
    events.route({
      type: 'set-route',
      traffic,
      prefix: hostPrefix(at('d')),
      nextHop: { address: at(via) },
    });
  route('all', 'b');
  route('tcp', 'b');
  route('tcp', 'c');
  events.log('warn', 'wlan0 is down');
  events.log('warn', 'wlan0 is down');

  expect(events.recent.map(({ message }) => message).sort()).toEqual([
    'the TCP route to 10.0.0.4 is via 10.0.0.3',
    'the route to 10.0.0.4 is via 10.0.0.2',
    'wlan0 is down',
    'wlan0 is down',
  ]);
});

test('only an address that stands as a word becomes a name', () => {
  const kept =
    'to /var/10.0.0.1-2026.jsonl, /a/10.0.0.1, http://10.0.0.1:80, 10.0.0.1/32, "10.0.0.1"';
  expect(replaceAddresses(`10.0.0.1, (10.0.0.1) 10.0.0.1: ${kept} via 10.0.0.1.`, () => 'hq')).toBe(
    `hq, (hq) hq: ${kept} via hq.`,
  );
});
