import { expect, test } from 'vitest';
import { Pinger } from '../../../scripts/lab/pinger.ts';
import { chain, diamond, lattice } from '../../../scripts/lab/topologies.ts';
import { oneWay, topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import { startTcp, startUdp } from '../../../scripts/lab/traffic.ts';
import {
  countersOf,
  countFrames,
  eventually,
  firstPingIsAnswered,
  onDemandLab,
  openLab,
  script,
  untilCatching,
  useHostAddresses,
  warningsOf,
} from '../../support/lab.ts';
import { linksAlong } from '../../support/pabr.ts';

const PABR = { mesh: { protocol: 'pabr' } };
const SHORT_LIVED = { ...PABR, pabr: { path_lifetime: '2s' } };

const pabrLab = (topology, settings = PABR) => onDemandLab(topology, settings);

const hostRoutes = async (node) =>
  (await node.kernelRoutes('proto 77')).filter(({ gateway }) => gateway);

test('on 19 nodes: silence, an answer to the first ping, and then the kernel alone', async () => {
  const lab = await openLab(lattice(3));
  const frames = await countFrames(lab);
  await lab.startDaemons(PABR);
  const [b, r] = [lab.node('b'), lab.node('r')];
  await eventually(
    async () => (await b.query({ command: 'status' })).uptimeSeconds,
  ).toBeGreaterThan(8);
  expect(await frames()).toBe(0);

  expect(await firstPingIsAnswered(b, r.address)).toBe(true);
  const pinger = new Pinger(b, r.address);
  await pinger.moreAnswers(20);
  expect(await lab.path('b', 'r')).toEqual(expect.arrayContaining(['b', 'r']));
  const caught = await lab.total('dataCaught');
  await pinger.moreAnswers(40);
  expect([await lab.total('dataCaught'), pinger.lost]).toEqual([caught, 0]);
  await pinger.stop();

  for (const other of lab.nodes.filter((node) => node !== b)) {
    expect(await firstPingIsAnswered(other, b.address)).toBe(true);
  }
  expect(lab.nodes.flatMap(warningsOf)).toEqual([]);
});

test('a cut link is left for the spare path, with no new flood', async () => {
  const lab = await pabrLab(diamond());
  const [a, , , d] = lab.nodes;
  const pinger = new Pinger(a, d.address);
  await pinger.moreAnswers(10);
  const [, relay] = await lab.path('a', 'd');
  await lab.cut(twoWay(relay, 'd'));
  await pinger.moreAnswers(20);
  expect(await lab.path('a', 'd')).toEqual(['a', relay === 'b' ? 'c' : 'b', 'd']);
  expect(await lab.total('floodsStarted')).toBe(1);

  const spare = (await lab.path('a', 'd'))[1];
  const [cut, kept] = [relay, spare].map((name) => lab.node(name).address);
  const show = async (...args) => (await a.manetctl(...args)).stdout.replace(/ \(\w\)/g, '');
  const shown = await show('paths');
  expect(shown).toMatch(/^AGE S +LEFT S +LENGTH +ACTIVE +USED +ROUTES +PATH\n/);
  expect(shown).toMatch(new RegExp(` 2 +1 +yes +[01] +${cut} \\[10.0.0.4\\]\n`));
  expect(JSON.parse((await a.manetctl('paths', '--json')).stdout).paths).toContainEqual({
    nodes: [kept, d.address],
    activeLength: 2,
    ageMs: expect.any(Number),
    remainingMs: expect.any(Number),
    used: true,
    routes: expect.arrayContaining([d.address]),
  });
  expect(await show('routes', d.address)).toContain(`follows ${kept} 10.0.0.4`);
  expect((await a.manetctl('neighbors')).stdout).toMatch(
    /DIRECTION\n10.0.0.2 .* symmetric +both ways\n/,
  );
  expect(await show('topology')).toMatch(new RegExp(`\n${kept} +10.0.0.4\n`));
});

test('neither a lossy link nor a congested one is taken for broken', async () => {
  const lab = await pabrLab(chain(3));
  const [a, b, c] = lab.nodes;
  await startUdp(a, c, 1100);
  await b.sh('tc qdisc add dev mesh0 root tbf rate 1mbit burst 3000 latency 1s');
  await eventually(() => b.sh('tc -s qdisc show dev mesh0')).toMatch(/dropped [1-9]\d\d/);
  await b.sh('tc qdisc delete dev mesh0 root');
  await lab.connect(twoWay('a', 'b', { loss: 0.1 }));
  await new Pinger(a, c.address).moreAnswers(200);
  expect(await lab.total('linksBroken')).toBe(0);
});

test('a one-way link beside a longer two-way path does not stop discovery', async () => {
  const lab = await pabrLab(topologyOf(linksAlong('abcde'), oneWay('a', 'e')));
  expect(await firstPingIsAnswered(lab.node('a'), lab.node('e').address)).toBe(true);
  expect(await lab.path('e', 'a')).toEqual([...'edcba']);
});

test.each([
  ['a subnet', false, {}],
  ['a subnet inside a wider prefix', false, { prefix: '10.0.0.0/8' }],
  ['a /32 and a prefix', true, { prefix: '10.0.0.0/24' }],
  ['a /32 alone', true, {}],
])('programs just work with %s', async (_, hostAddresses, mesh) => {
  const lab = await openLab(chain(4));
  if (hostAddresses) await useHostAddresses(lab);
  const [a, b, , d] = lab.nodes;
  const before = await b.machineState();
  await lab.startDaemons({ ...SHORT_LIVED, mesh: { ...PABR.mesh, ...mesh } });
  const afterExpiry = async (task) => {
    await untilCatching(lab);
    for (const node of lab.nodes) await eventually(() => hostRoutes(node)).toEqual([]);
    return task();
  };
  expect(await afterExpiry(() => firstPingIsAnswered(a, d.address, '-s', '3000'))).toBe(true);
  await (await afterExpiry(() => startTcp(a, d))).stop();
  expect(warningsOf(b)).toEqual(
    hostAddresses && !mesh.prefix ? [expect.stringContaining('set "prefix" in [mesh]')] : [],
  );
  expect(await b.daemon.stop()).toMatchObject({ code: 0, stderr: '' });
  expect(await b.machineState()).toBe(before);
});

test('traffic keeps its routes, also after a firewall reload, and the mesh is silent after it', async () => {
  const lab = await pabrLab(chain(3), SHORT_LIVED);
  const [a, b, c] = lab.nodes;
  const pinger = new Pinger(a, c.address);
  await pinger.moreAnswers(10);
  await b.sh('nft flush ruleset');
  await pinger.moreAnswers(100);
  await pinger.stop();
  expect([pinger.lost, await lab.total('floodsStarted')]).toEqual([0, 1]);

  for (const node of lab.nodes) await eventually(() => hostRoutes(node)).toEqual([]);
  const sent = async () => (await lab.total('packetsSent')) + (await lab.total('probesSent'));
  const uptime = async () => (await a.query({ command: 'status' })).uptimeSeconds;
  const [count, since] = [await sent(), await uptime()];
  await eventually(uptime).toBeGreaterThan(since + 2);
  expect(await sent()).toBe(count);
});

test('an address that nobody has gives ICMP host unreachable, to ping and to TCP', async () => {
  const lab = await pabrLab(chain(2));
  const [a] = lab.nodes;
  const ping = a.spawn(['ping', '-c', '1', '-W', '30', '10.0.0.99']);
  const tcp = script(
    a,
    `require('net').connect(22, '10.0.0.98').on('error', (e) => console.log(e.code))`,
  );
  expect((await ping.ended).stdout).toContain(
    'From 10.0.0.1 icmp_seq=1 Destination Host Unreachable',
  );
  expect(await tcp.output()).toBe('EHOSTUNREACH\n');
});

test('a scan of the whole prefix starts few floods, and a new flow gets through it', async () => {
  const lab = await pabrLab(chain(4));
  const [a, , , d] = lab.nodes;
  const scan = script(
    a,
    `const socket = require('dgram').createSocket('udp4');
     let next = 256;
     const timer = setInterval(() => {
       for (let n = 0; n < 50 && next < 65535; n++, next++)
         socket.send('?', 9, '10.0.' + (next >> 8) + '.' + (next & 255), () => {});
       if (next === 65535) process.exit();
     }, 10);`,
  );
  await eventually(async () => (await countersOf(a)).dataOverflowed).toBeGreaterThan(1000);
  const pinger = new Pinger(a, d.address, 200);
  await pinger.moreAnswers(5);
  expect(scan.running).toBe(true);
  await scan.output();
  const { uptimeSeconds, counters } = await a.query({ command: 'status' });
  expect(counters.dataCaught).toBeGreaterThan(30_000);
  expect(counters.floodsStarted).toBeLessThanOrEqual(10 + 2 * (uptimeSeconds + 1) + 1);
});

test('the TUN device comes back if it is deleted or switched off, and follows the MTU', async () => {
  const lab = await pabrLab(chain(3));
  const [a, b, c] = lab.nodes;
  for (const node of [b, c]) await node.sh('ip link set mesh0 mtu 1200');
  for (const change of ['delete manetd0', 'set manetd0 down', 'set mesh0 mtu 1200']) {
    await a.sh(`ip link ${change}`);
    await eventually(() => a.kernelRoutes('dev manetd0')).toHaveLength(2);
  }
  await eventually(() => a.sh('ip link show manetd0')).toContain('mtu 1200');
  expect(await firstPingIsAnswered(a, c.address, '-s', '1400')).toBe(true);
});

test('a killed relay is taken over, and a relay with two interfaces joins two subnets', async () => {
  const settings = { mesh: { protocol: 'pabr', prefix: '10.0.0.0/8' } };
  const lab = await pabrLab(
    topologyOf(linksAlong('abc'), linksAlong('cd', { channel: 1 })),
    settings,
  );
  const [a, b, , d] = lab.nodes;
  const pinger = new Pinger(a, d.address);
  await pinger.moreAnswers(5);
  expect(await firstPingIsAnswered(a, '10.1.0.3')).toBe(true);
  await b.daemon.stop('SIGKILL');
  await b.startDaemon(settings);
  await eventually(async () => (await b.query({ command: 'status' })).routes).toBeGreaterThan(1);
  await pinger.moreAnswers(20);
});

test.each([
  [
    'nftables',
    ['env', 'PATH=/nowhere', process.execPath],
    /nft is not installed.*needs the nftables package/,
  ],
  ['CAP_NET_RAW', ['setpriv', '--bounding-set=-net_raw', '--inh-caps=-all'], /CAP_NET_RAW/],
  [
    'a TUN driver',
    ['unshare', '--mount', 'sh', '-c', 'mount -t tmpfs none /dev/net && exec "$@"', '-'],
    /cannot use \/dev\/net\/tun \(ENOENT\): load the tun module/,
  ],
])('without %s it says so, and changes nothing', async (_, wrapper, message) => {
  const [node] = (await openLab(chain(1))).nodes;
  const before = await node.machineState();
  await node.startDaemon(PABR, wrapper).catch(() => undefined);
  expect(await node.daemon.ended).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
  expect(await node.machineState()).toBe(before);
});
