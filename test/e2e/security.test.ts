import { expect, test } from 'vitest';
import { newKey } from '../../daemon/manetctl/keygen.ts';
import { floodWithJunk } from '../../scripts/lab/flooding-sender.ts';
import { MANETD } from '../../scripts/lab/node.ts';
import { Pinger } from '../../scripts/lab/pinger.ts';
import { chain, oneWayRing } from '../../scripts/lab/topologies.ts';
import { topologyOf, twoWay } from '../../scripts/lab/topology.ts';
import { measureFlow } from '../../scripts/lab/traffic.ts';
import {
  countersOf,
  eventually,
  firstPingIsAnswered,
  openLab,
  pings,
  reload,
  script,
  untilCatching,
} from '../support/lab.ts';

const KEY = newKey();
const ourRoutes = (node) => node.sh('ip route show table all proto 77');

test('a node with another key or none gains no route and changes none', async () => {
  const lab = await openLab(topologyOf(twoWay('a', 'b'), twoWay('a', 'x'), twoWay('a', 'y')));
  const [a, b, x, y] = lab.nodes;
  const settings = { ...lab.keyed([KEY]), log: { level: 'debug' } };
  await Promise.all([a, b].map((node) => node.startDaemon(settings)));
  await eventually(() => a.kernelRoutes(`table all ${b.address}`)).toHaveLength(3);
  const before = await ourRoutes(a);

  const olsr = { announce: '192.168.9.0/24' };
  await Promise.all([
    x.startDaemon({ olsr, ...lab.keyed([newKey()], 'other') }),
    y.startDaemon({ olsr }),
  ]);
  const status = async (node) => (await node.manetctl('status')).stdout;
  await eventually(() => status(a)).toMatch(/has another key.*has no key.*closed, with 1 key/s);
  await eventually(() => status(y)).toMatch(/has a key, and this node has none.*Security +open/s);
  expect([await pings(x, b.address), await pings(y, b.address)]).toEqual([false, false]);
  for (const node of [x, y]) expect(await status(node)).toMatch(/Neighbours +0\nRoutes +0/);
  expect(await ourRoutes(a)).toBe(before);

  const doctor = async (node) => (await node.manetctl('doctor', '-c', node.configFile)).stdout;
  expect(await doctor(y)).toMatch(/note +key +the mesh is open.*PROBLEM.*has a key/s);
  expect([await doctor(a), await status(a), a.daemon.stdout].join()).not.toContain(KEY.slice(0, 8));
});

test("a recording of a node's packets does not bring back what it has withdrawn", async () => {
  const lab = await openLab(chain(2));
  const [a, b] = lab.nodes;
  const keyed = lab.keyed([KEY]);
  const capture = ['-i', 'mesh0', '-f', `udp and src ${a.address}`, '-l', '-T', 'fields'];
  const tshark = a.spawn(['tshark', ...capture, '-e', 'udp.payload', '-Y', 'udp.port == 698']);
  await eventually(() => tshark.stderr).toContain('Capture started');
  await Promise.all([
    a.startDaemon({ ...keyed, olsr: { announce: '192.168.9.0/24' } }),
    b.startDaemon(keyed),
  ]);
  await eventually(() => b.kernelNextHop('192.168.9.1')).toBe(a.address);
  await eventually(() => tshark.stdout).toContain('c0a80900ffffff00');
  const recording = (await tshark.stop()).stdout.trim().split('\n');

  await reload(a, keyed);
  await eventually(() => b.kernelNextHop('192.168.9.1')).toBeUndefined();
  const monitor = b.spawn(['ip', '-4', 'monitor', 'route']);
  await script(
    a,
    `const socket = require('dgram').createSocket('udp4').bind(0, '${a.address}', () => {
       socket.setBroadcast(true);
       for (const hex of ${JSON.stringify(recording)})
         socket.send(Buffer.from(hex, 'hex'), 698, '10.0.255.255');
       socket.unref();
     });`,
  ).output();
  await eventually(async () => (await countersOf(b)).replayedPackets).toBeGreaterThan(3);
  expect((await countersOf(b)).unauthenticPackets).toBe(0);
  expect((await monitor.stop()).stdout).toBe('');
});

test.each(['auto', 'c-lbsr'])(
  '%s: a key is changed on ten nodes without losing a ping',
  async (protocol) => {
    const lab = await openLab(chain(10));
    const [old, next] = [KEY, newKey()];
    const settings = (node, keys) => ({ mesh: { protocol }, ...lab.keyed(keys, node.name) });
    await Promise.all(lab.nodes.map((node) => node.startDaemon(settings(node, [old]))));
    await (protocol === 'auto' ? lab.converge() : untilCatching(lab));
    const pinger = new Pinger(lab.nodes[0], lab.nodes[9].address, 100);
    await pinger.moreAnswers(20);
    const { lost } = pinger;

    for (const keys of [[old, next], [next, old], [next]]) {
      for (const node of lab.nodes) await reload(node, settings(node, keys));
    }
    await pinger.moreAnswers(20);
    expect([pinger.lost - lost, await lab.total('unauthenticPackets')]).toEqual([0, 0]);
    await reload(lab.nodes[9], settings(lab.nodes[9], [old]));
    await eventually(() => lab.total('unauthenticPackets')).toBeGreaterThan(0);
  },
);

test.each(['auto', 'c-lbsr'])('%s: a keyed one-way ring carries programs', async (protocol) => {
  const lab = await openLab(oneWayRing(5));
  await lab.startDaemons({ mesh: { protocol }, ...lab.keyed([KEY]) });
  await untilCatching(lab);
  const [a, , c] = lab.nodes;
  expect(await firstPingIsAnswered(a, c.address, '-s', '3000')).toBe(true);
  await measureFlow(a, c, ['--bytes', '1M']);
  expect(await lab.total('unauthenticPackets')).toBe(0);
});

test('a key file that others can read is refused', async () => {
  const lab = await openLab(chain(1));
  const [node] = lab.nodes;
  await node.manetctl('keygen', '/run/new.key');
  node.configure({ security: { key_file: '/run/new.key' } });
  const check = () => node.spawn([MANETD, '--check', '-c', node.configFile]).ended;
  expect(await check()).toMatchObject({ code: 0 });
  await node.sh('chmod 644 /run/new.key');
  expect(await check()).toMatchObject({ code: 2, stderr: expect.stringContaining('chmod o=') });
});

test('a torrent of bad packets costs no route, and few lines of the log', async () => {
  const lab = await openLab(chain(2));
  const [a, b] = lab.nodes;
  await lab.startDaemons();
  await eventually(() => a.kernelRoutes(`table all ${b.address}`)).toHaveLength(3);
  const monitor = a.spawn(['ip', '-4', 'monitor', 'route']);
  await floodWithJunk(b, a, 2000, 3).output();
  expect((await countersOf(a)).malformedPackets).toBeGreaterThan(100);
  expect((await monitor.stop()).stdout).toBe('');
  expect(a.daemon.stdout.split('\n').length).toBeLessThan(20);
});
