import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { seededRandom } from '../../protocols/core/random.ts';
import { silentPairs, wreakHavoc } from '../../scripts/lab/chaos.ts';
import { chain, diamond, lattice } from '../../scripts/lab/topologies.ts';
import { twoWay } from '../../scripts/lab/topology.ts';
import { countersOf, eventually, openLab, pings, runningLab, warningsOf } from '../support/lab.ts';

test('the daemon after a killed one puts back all that either changed', async () => {
  const [node] = (await openLab(chain(1))).nodes;
  await node.sh('cd /proc/sys/net/ipv4; echo 0 >ip_forward; echo 1 >conf/all/rp_filter');
  const before = await node.machineState();
  for (const address of ['10.0.7.7/16', '10.0.8.8/16']) {
    await node.startDaemon({ mesh: { address } });
    await eventually(() => node.daemon.stdout).toContain('is running');
    await node.daemon.stop('SIGKILL');
  }
  expect(await node.sh('ip -4 address')).toMatch(/^(?!.*10.0.7.7).*10.0.8.8/s);
  await node.startDaemon({ mesh: { protocol: 'olsr' }, olsr: { timers: 'rfc' } });
  await node.daemon.stop();
  expect(await node.machineState()).toBe(before);
});

test('an interface that is created again under its name is taken up', async () => {
  const lab = await runningLab(chain(3), {});
  const [a, b, c] = lab.nodes;
  await b.sh('ip link delete mesh0');
  await eventually(() => warningsOf(b).join()).toContain('mesh0 does not exist');
  const plug = `ip link add node2-0 master air up type veth peer mesh0 netns ${b.namespace}`;
  await lab.sandbox.spawn(plug.split(' ')).output();
  await b.sh(`ip address add ${b.address}/16 dev mesh0; ip link set mesh0 up`);
  await eventually(() => a.kernelNextHop(c.address)).toBe(b.address);
  await eventually(() => pings(a, c.address)).toBe(true);
});

test('a next hop changes with no moment without a route', async () => {
  const lab = await runningLab(diamond(), {});
  const [a, b, c, d] = lab.nodes;
  await eventually(async () => (await a.query({ command: 'topology' })).links).toHaveLength(8);
  const [used, spare] = (await a.kernelNextHop(d.address)) === b.address ? [b, c] : [c, b];
  const monitor = a.spawn(['ip', '-4', 'monitor', 'route']);
  await lab.cut(twoWay('a', used.name));
  await eventually(() => pings(a, d.address)).toBe(true);
  const { stdout } = await monitor.stop();
  expect(stdout).toContain(`${d.address} via ${spare.address}`);
  expect(stdout).not.toContain(`Deleted ${d.address}`);
});

test('two neighbours with one address both say so', async () => {
  const lab = await openLab(chain(2));
  await lab.startDaemons({ mesh: { address: '10.0.5.5/16' } });
  for (const node of lab.nodes) {
    const text = /10.0.5.5 +is also the address of another node/;
    await eventually(async () => (await node.manetctl('status')).stdout).toMatch(text);
    expect(warningsOf(node).join()).toMatch(text);
  }
});

test('clients that never read a large table hold up no HELLO, and are limited', async () => {
  const lab = await openLab(chain(2));
  const [a, b] = lab.nodes;
  const announce = Array.from({ length: 1500 }, (_, n) => `172.16.${n >> 8}.${n & 255}/32`).join();
  await Promise.all([a.startDaemon(), b.startDaemon({ olsr: { announce } })]);
  await eventually(async () => (await a.query({ command: 'status' })).routes).toBe(1501);

  const path = lab.sandbox.hostPath(a.socket);
  const clients = Array.from({ length: 32 }, () => connect(path).pause().on('error', Object));
  await Promise.all(clients.map((client) => once(client, 'connect')));
  for (const client of clients) client.write('{"command":"routes"}\n');
  await expect(a.query({ command: 'status' })).rejects.toThrow('try again');
  const { packetsReceived } = await countersOf(b);
  await eventually(async () => (await countersOf(b)).packetsReceived).toBeGreaterThan(
    packetsReceived,
  );
  await expect(a.query({ command: 'status' })).rejects.toThrow('try again');
  await eventually(() => a.query({ command: 'status' })).toMatchObject({ neighbors: 1 });
  expect(b.daemon.stdout).not.toContain('is down');
});

test.each(['auto', 'pabr'])('%s recovers from chaos, and leaves no trace', async (protocol) => {
  const lab = await openLab(lattice(2));
  const states = () => Promise.all(lab.nodes.map((node) => node.machineState()));
  const before = await states();
  await lab.startDaemons({ mesh: { protocol } });
  await wreakHavoc(lab, { mesh: { protocol } }, 1, seededRandom(1));
  expect(await silentPairs(lab, 30)).toEqual([]);
  await Promise.all(lab.nodes.map(({ daemon }) => daemon.stop()));
  expect(await states()).toEqual(before);
});
