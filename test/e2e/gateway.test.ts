import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { chain } from '../../scripts/lab/topologies.ts';
import { projectFile } from '../support/files.ts';
import { eventually, openLab, script, warningsOf } from '../support/lab.ts';

/** The commands of the manual, as they stand there. */
const SHARING = /```sh\n(.*?)```/s.exec(readFileSync(projectFile('docs/gateways.md'), 'utf8'))[1];

/** Gives the node an eth0, behind which a server tells each client the address that it sees. */
async function addUplink(lab, node, number) {
  const internet = `internet${number}`;
  await node.sh(`ip link add eth0 up type veth peer far netns ${internet}
    ip address add 198.51.100.${number}/24 dev eth0
    ip -n ${internet} link set far up; ip -n ${internet} address add 198.51.100.254/24 dev far
    ip -n ${internet} address add 203.0.113.7/32 dev far
    ip -n ${internet} address add 198.51.100.253/24 dev far
    ip route add default metric 100 nexthop via 198.51.100.254 nexthop via 198.51.100.253`);
  // A client that gives up, or whose gateway changes, resets its connection.
  const server = `require('net')
    .createServer((socket) => socket.on('error', () => {}).end(socket.remoteAddress))
    .listen(80, '0.0.0.0')`;
  lab.sandbox.spawn(['ip', 'netns', 'exec', internet, process.execPath, '--eval', server]);
}

async function seenAs(node) {
  const client = `const socket = require('net').connect(80, '203.0.113.7');
    socket.setTimeout(1000, process.exit).on('error', process.exit).pipe(process.stdout);`;
  return (await script(node, client).ended).stdout;
}

test('nodes share the nearest uplink, keep their own, and move when a gateway dies', async () => {
  const lab = await openLab(chain(6));
  const [a, b, , , e, f] = lab.nodes;
  for (const [node, number] of [
    [a, 1],
    [f, 6],
  ]) {
    await lab.sandbox.spawn(['ip', 'netns', 'add', `internet${number}`]).output();
    await addUplink(lab, node, number);
    await node.sh(SHARING.replaceAll('sudo ', '').replaceAll('wlan0', 'mesh0'));
  }
  const gateway = { olsr: { announce: '0.0.0.0/0' } };
  const greedy = { olsr: { announce: '0.0.0.0/0, 128.0.0.0/1, 198.51.100.128/25' } };
  await Promise.all(
    lab.nodes.map((node) => node.startDaemon([a, f].includes(node) ? gateway : {})),
  );
  for (const [node, number] of [
    [a, 1],
    [b, 1],
    [e, 6],
    [f, 6],
  ]) {
    await eventually(() => seenAs(node)).toBe(`198.51.100.${number}`);
  }

  await f.daemon.stop();
  await f.startDaemon(greedy);
  await eventually(async () => (await a.manetctl('routes')).stdout).toContain('128.0.0.0/1');
  await eventually(() => b.kernelRoutes('128.0.0.0/1')).toHaveLength(1);
  expect(await seenAs(a)).toBe('198.51.100.1');

  await lab.cut(lab.air.linksFrom('f'));
  await eventually(() => seenAs(e)).toBe('198.51.100.1');
});

test('a gateway whose uplink dies withdraws its default route, and comes back with it', async () => {
  const lab = await openLab(chain(3));
  const [a, b, c] = lab.nodes;
  await lab.sandbox.spawn(['ip', 'netns', 'add', 'internet1']).output();
  await addUplink(lab, a, 1);
  await a.startDaemon({
    olsr: { announce: '0.0.0.0/0, 10.0.0.0/17', uplink_check: '203.0.113.7' },
  });
  await Promise.all([b.startDaemon(), c.startDaemon()]);
  const wayOut = () => c.kernelNextHop('203.0.113.7');
  const server = '203.0.113.7/32 dev far';
  const route = 'default metric 100 via 198.51.100.254';

  for (const [fault, cure, cause] of [
    ['ip -n internet1 link set far down', 'ip -n internet1 link set far up', 'no working default'],
    ['ip route flush 0.0.0.0/0', `ip route add ${route}`, 'no working default'],
    [`ip -n internet1 address delete ${server}`, `ip -n internet1 address add ${server}`, 'pings'],
  ]) {
    await eventually(wayOut).toBe(b.address);
    await a.sh(fault);
    await eventually(wayOut).toBeUndefined();
    expect(warningsOf(a).at(-1)).toContain(cause);
    await a.sh(cure);
  }
  await eventually(wayOut).toBe(b.address);

  // That prefix is also one of those that lead to the TUN device, which gets it back.
  expect(await c.kernelNextHop('10.0.99.1')).toBe(b.address);
  await a.daemon.stop();
  await eventually(() => c.kernelRoutes('10.0.0.0/17')).toMatchObject([{ dev: 'manetd0' }]);
});
