import { expect, test } from 'vitest';
import { formatAddress, parseAddress } from '../../protocols/core/address.ts';
import { makePacket } from '../../protocols/core/ipv4.ts';
import { encodeHeader } from '../../protocols/lbsr/data-header.ts';
import { Pinger } from '../../scripts/lab/pinger.ts';
import { chain, oneWayRing } from '../../scripts/lab/topologies.ts';
import { oneWay } from '../../scripts/lab/topology.ts';
import { measureFlow } from '../../scripts/lab/traffic.ts';
import {
  countersOf,
  countFrames,
  eventually,
  firstPingIsAnswered,
  onDemandLab,
  openLab,
  QUICK,
  script,
  untilCatching,
  useHostAddresses,
  warningsOf,
} from '../support/lab.ts';
import { arrows } from '../support/lbsr.ts';
import { at } from '../support/pabr.ts';

const C_LBSR = { mesh: { protocol: 'c-lbsr' } };

test.each(['lbsr', 'c-lbsr', 'auto'])(
  '%s carries programs round a one-way ring',
  async (protocol) => {
    const lab = await openLab(oneWayRing(5));
    const [a, b, c, d] = lab.nodes;
    await d.sh('cd /proc/sys/net/ipv4/conf; echo 1 >all/rp_filter; echo 1 >default/rp_filter');
    const before = await d.machineState();
    await lab.startDaemons({ mesh: { protocol } });
    await untilCatching(lab);

    expect(await firstPingIsAnswered(a, d.address, '-s', '3000')).toBe(true);
    expect((await measureFlow(a, d, ['--bytes', '20M'])).bytes).toBeGreaterThan(10e6);
    expect(await a.sh(`ping -c 1 -W 10 ${d.address}`)).toContain('ttl=63');
    for (const [ttl, relay] of [
      [1, b],
      [2, c],
    ]) {
      const { stdout } = await a.spawn(['ping', '-c1', '-W10', `-t${ttl}`, d.address]).ended;
      expect(stdout).toContain(`From ${relay.address} icmp_seq=1 Time to live exceeded`);
    }
    expect(lab.nodes.flatMap(warningsOf)).toEqual([]);
    expect(await d.daemon.stop()).toMatchObject({ code: 0, stderr: '' });
    expect(await d.machineState()).toBe(before);
  },
);

test('the largest packet fits the longest route, and is not fragmented on the air', async () => {
  const lab = await onDemandLab(oneWayRing(4), { ...C_LBSR, lbsr: { max_hops: 3 } });
  const [a, , , d] = lab.nodes;
  const fragments = await countFrames(lab, 'ip frag-off & 0x3fff != 0');
  const mtu = 1500 - 34 - 4 * 4;
  expect(await firstPingIsAnswered(a, d.address, '-Mdo', `-s${mtu - 28}`)).toBe(true);
  expect(await firstPingIsAnswered(a, d.address, '-Mdo', `-s${mtu - 27}`)).toBe(false);
  expect(await fragments()).toBe(0);
});

test('with /32 addresses: silence, unicast over two-way hops, and what manetctl shows', async () => {
  const lab = await openLab(arrows('abcda', 'cb'));
  await useHostAddresses(lab);
  const frames = await countFrames(lab);
  await lab.startDaemons({ mesh: { protocol: 'c-lbsr', prefix: '10.0.0.0/24' } });
  const [a, b, c] = lab.nodes;
  await eventually(
    async () => (await a.query({ command: 'status' })).uptimeSeconds,
  ).toBeGreaterThan(2);
  expect(await frames()).toBe(0);

  const pinger = new Pinger(a, c.address);
  const show = async (node, ...args) => (await node.manetctl(...args)).stdout;
  await eventually(() => show(a, 'routes')).toMatch(
    /10.0.0.3 \(c\) +2 +10.0.0.1 \(a\) -> 10.0.0.2 \(b\) <-> 10.0.0.3 \(c\)\n/,
  );
  expect(await show(a, 'routes', c.address)).toContain('returns by 10.0.0.3');
  expect(await show(b, 'neighbors')).toMatch(/10.0.0.1 .* asymmetric +to us\n.* both ways\n/);
  expect(await show(a, 'neighbors')).toMatch(/10.0.0.2 .* asymmetric +from us\n/);

  const unicasts = await countFrames(lab, `ip daddr ${c.address} udp dport 6983`);
  await pinger.moreAnswers(20);
  expect(await unicasts()).toBeGreaterThan(10);
});

test('where no loop exists, the sender gets ICMP host unreachable', async () => {
  const [a, , c] = (await onDemandLab(arrows('abac'), C_LBSR)).nodes;
  const { stdout } = await a.spawn(['ping', '-c', '1', '-W', '30', c.address]).ended;
  expect(stdout).toContain('From 10.0.0.1 icmp_seq=1 Destination Host Unreachable');
});

test("a source route is no tunnel into a node's loopback or its other networks", async () => {
  const [a, b] = (await onDemandLab(chain(2), C_LBSR)).nodes;
  await b.sh('ip address add 192.168.7.1/24 dev lo');
  const listener = script(
    b,
    `require('dgram').createSocket('udp4').on('message', (text) => console.log('' + text))
       .bind(9999, () => console.log('ready'))`,
  );
  await eventually(() => listener.stdout).toBe('ready\n');
  const datagram = (destination) => {
    const text = Buffer.from(formatAddress(destination));
    const udp = Buffer.concat([Buffer.of(0, 9, 39, 15, 0, 8 + text.length, 0, 0), text]);
    return [
      ...encodeHeader([at('a'), at('b')]),
      ...makePacket(at('a'), destination, 17, udp).bytes,
    ];
  };
  const datagrams = ['127.0.0.1', '192.168.7.1', b.address].map(parseAddress).map(datagram);
  await script(
    a,
    `const socket = require('dgram').createSocket('udp4').unref().bind(() => {
       socket.setBroadcast(true);
       for (const bytes of ${JSON.stringify(datagrams)})
         socket.send(Buffer.from(bytes), 6983, '10.0.255.255');
     })`,
  ).output();
  await eventually(() => listener.stdout).toBe('ready\n10.0.0.2\n');
  expect((await countersOf(b)).misdirectedData).toBe(2);
});

test('a broken source route is replaced', async () => {
  const lab = await onDemandLab(oneWayRing(5));
  const [a, , , d] = lab.nodes;
  const pinger = new Pinger(a, d.address);
  await pinger.moreAnswers(5);
  await lab.cut(oneWay('b', 'c'));
  await lab.connect(oneWay('b', 'd'));
  await eventually(async () => (await a.query({ command: 'routes' })).routes[0]?.hops).toBe(2);
  await pinger.moreAnswers(5);
});

test('auto: a TCP connection survives a link turning one-way and back, beside a gateway', async () => {
  const lab = await openLab(arrows('abcba', 'cda'));
  const [a, b, c, d] = lab.nodes;
  await b.sh('ip route add default dev lo');
  await b.startDaemon({ olsr: { ...QUICK, announce: '0.0.0.0/0' } });
  for (const node of [a, c, d]) await node.startDaemon({ olsr: QUICK });
  const inKernel = () => a.kernelNextHop(c.address, 'tcp');
  await eventually(inKernel).toBe(b.address);
  await eventually(() => a.kernelNextHop('192.0.2.1', 'tcp')).toBe(b.address);

  const server = script(
    c,
    `require('net').createServer((socket) => socket.pipe(socket)).listen(7, () => console.log('ready'))`,
  );
  await eventually(() => server.stdout).toBe('ready\n');
  const client = script(
    a,
    `const socket = require('net').connect(7, '${c.address}').on('data', () => console.log());
     let left = 3000;
     setInterval(() => (left-- ? socket.write(Buffer.alloc(5000)) : process.exit()), 50);`,
  );
  const flows = () =>
    eventually(() => client.stdout.length).toBeGreaterThan(client.stdout.length + 30);
  await flows();
  await lab.cut(oneWay('c', 'b'));
  await eventually(async () => (await countersOf(a)).dataSent).toBeGreaterThan(100);
  await flows();
  await lab.connect(oneWay('c', 'b'));
  await eventually(inKernel).toBe(b.address);
  await flows();
  const { dataSent } = await countersOf(a);
  await flows();
  expect([(await countersOf(a)).dataSent, client.running]).toEqual([dataSent, true]);
});
