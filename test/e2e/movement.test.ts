import { expect, test } from 'vitest';
import { Pinger } from '../../scripts/lab/pinger.ts';
import { topologyOf, twoWay } from '../../scripts/lab/topology.ts';
import {
  countersOf,
  eventually,
  firstPingIsAnswered,
  onDemandLab,
  runningLab,
  script,
  warningsOf,
} from '../support/lab.ts';
import { lines, linksAlong } from '../support/pabr.ts';

const PABR = { mesh: { protocol: 'pabr' } };

test('a relay answers a request from its table, and nobody floods', async () => {
  const lab = await onDemandLab(lines('abcd', 'be'), PABR);
  const [a, b, , d, e] = lab.nodes;
  await new Pinger(a, d.address).moreAnswers(3);
  const floods = await lab.total('floodsStarted');
  expect(await firstPingIsAnswered(e, d.address)).toBe(true);
  expect(await countersOf(e)).toMatchObject({ requestsAnswered: 1, requestsAnsweredByRelay: 1 });
  expect((await countersOf(b)).repliesFromTable).toBe(1);
  expect(await lab.total('floodsStarted')).toBe(floods);
});

test('a relay repairs a break, and even the datagram that found it arrives', async () => {
  const lab = await onDemandLab(lines('abcd', 'bec'), PABR);
  const [a, b, , d] = lab.nodes;
  await lab.cut(linksAlong('bec'));
  const sink = script(
    d,
    `require('dgram').createSocket('udp4').on('message', (text) => console.log(String(text)))
       .bind(9000, () => console.log('ready'))`,
  );
  await eventually(() => sink.stdout).toContain('ready');
  script(
    a,
    `const socket = require('dgram').createSocket('udp4');
     for (let n = 0; n < 200; n++) setTimeout(() => socket.send(String(n), 9000, '${d.address}'), 700 * n)`,
  );
  const received = () => [...new Set(sink.stdout.match(/\d+/g))].map(Number).sort((x, y) => x - y);
  await eventually(() => received().length).toBeGreaterThan(3);

  await lab.connect(linksAlong('bec'));
  await lab.cut(twoWay('b', 'c'));
  const count = received().length + 5;
  await eventually(() => received().length).toBeGreaterThanOrEqual(count);
  expect(received().slice(0, count)).toEqual([...Array(count).keys()]);
  expect(await lab.path('a', 'd')).toEqual([...'abecd']);
  expect(await countersOf(b)).toMatchObject({ floodsStarted: 0, routesMendedWithoutFlood: 1 });
  expect((await countersOf(b)).dataResent).toBeGreaterThan(0);
});

test('auto goes over to routing on demand when links break, and back when they stop', async () => {
  const shortcuts = ['ac', 'ad', 'bd', 'be', 'ce'].flatMap((link) => linksAlong(link));
  const olsr = { hello_interval: '250ms', tc_interval: '10s' };
  const lab = await runningLab(topologyOf(linksAlong('abcde'), shortcuts), { olsr });
  const [a, , , , e] = lab.nodes;
  const pinger = new Pinger(a, e.address, 200);
  const modes = async () => {
    const all = await Promise.all(lab.nodes.map((node) => node.query({ command: 'status' })));
    return [...new Set(all.map(({ mode }) => mode.name))];
  };
  await pinger.moreAnswers(40);
  expect(await modes()).toEqual(['proactive']);

  await lab.cut(shortcuts);
  await eventually(modes).toEqual(['on-demand']);
  expect((await a.manetctl('status')).stdout).toMatch(/Mode +on-demand: \d+% of links break/);
  await eventually(() => a.sh('nft list table ip manetd_use')).toContain('ip ttl');
  await pinger.moreAnswers(10);
  expect((await a.manetctl('routes', e.address)).stdout).toContain('follows');
  expect(await a.kernelRoutes('table all proto 77 to 10.0.0.5')).toHaveLength(1);

  await expect.poll(modes, { timeout: 180_000, interval: 1000 }).toEqual(['proactive']);
  await lab.converge();
  await eventually(() => a.sh('nft list table ip manetd_use')).toContain('nexthop');
  await pinger.moreAnswers(10);
  expect(await lab.path('a', 'e', 'tcp')).toEqual([...'abcde']);
  expect(lab.nodes.flatMap(warningsOf)).toEqual([]);
});
