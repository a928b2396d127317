import { expect, test } from 'vitest';
import { chain } from '../../scripts/lab/topologies.ts';
import { topologyOf, twoWay } from '../../scripts/lab/topology.ts';
import {
  eventually,
  openLab,
  pings,
  QUICK,
  runningLab,
  script,
  useHostAddresses,
  warningsOf,
} from '../support/lab.ts';

const ourState = (node) => node.sh('ip -4 route show table all proto 77; ip rule');
const addLan = (node, address) =>
  node.sh(
    `ip link add lan up type veth peer lan-end; ip link set lan-end up; ip address add ${address} dev lan`,
  );

test.each(['SIGTERM', 'SIGINT'])('at %s the machine is put back as it was', async (signal) => {
  const lab = await openLab(chain(3));
  const [a, b, c] = lab.nodes;
  await addLan(b, '192.168.1.1/24');
  await b.sh(`ip route add 172.16.0.0/16 via 192.168.1.9; ip route add 172.17.0.0/16 dev lan table 698
    ip rule add from 192.168.1.0/24 table 5
    cd /proc/sys/net/ipv4; echo 0 >ip_forward; cd conf; echo 1 >lan/forwarding; echo 0 >all/accept_redirects
    echo 1 >all/rp_filter; echo 0 >lan/rp_filter; echo 2 >mesh0/rp_filter`);
  const before = await b.machineState();

  await Promise.all([a, c].map((node) => node.startDaemon({ olsr: QUICK })));
  await b.startDaemon({ mesh: { address: '10.0.9.9/16' }, olsr: QUICK });
  await eventually(() => a.kernelNextHop(c.address)).toBe('10.0.9.9');
  await eventually(() => pings(a, c.address)).toBe(true);
  expect(
    await b.sh(
      'cd /proc/sys/net/ipv4/conf; cat all/rp_filter mesh0/rp_filter mesh0/send_redirects lan/rp_filter',
    ),
  ).toBe('0\n0\n0\n1\n');

  expect(await b.daemon.stop(signal)).toMatchObject({ code: 0, stderr: '' });
  expect(await b.machineState()).toBe(before);
});

test("OLSR with the RFC's timers needs no rules or nftables, and /32 addresses will do", async () => {
  const lab = await openLab(chain(3));
  await useHostAddresses(lab);
  await lab.startDaemons({ mesh: { protocol: 'olsr' }, olsr: { ...QUICK, timers: 'rfc' } });
  const [a, b, c] = lab.nodes;
  await eventually(() => pings(a, c.address)).toBe(true);
  expect(await b.sh('ip rule; nft list ruleset')).not.toMatch(/69[89]|manetd/);
});

test('routes and rules that someone deletes come back', async () => {
  const lab = await runningLab(chain(3));
  const [a] = lab.nodes;
  await eventually(() => a.kernelRoutes('table all proto 77')).toHaveLength(8);
  const before = await ourState(a);
  await a.sh('ip route flush proto 77; ip route flush table 699; ip rule delete table 698');
  await eventually(() => ourState(a)).toBe(before);

  // Thousands of notifications overflow the daemon's socket while it is frozen.
  const flood = Array.from(
    { length: 5000 },
    (_, n) => `route add 172.16.${n >> 8}.${n & 255} dev lo table 9`,
  );
  await a.daemon.whileFrozen(() =>
    a.spawn(['ip', '-batch', '-'], [...flood, 'route flush table 698', ''].join('\n')).output(),
  );
  await eventually(() => ourState(a)).toBe(before);
  await a.sh('ip route flush proto 77');
  await eventually(() => ourState(a)).toBe(before);
});

test('after SIGKILL forwarding goes on, and the next daemon takes over what was left', async () => {
  const lab = await runningLab(chain(3), {});
  const [a, b, c] = lab.nodes;
  await b.daemon.stop('SIGKILL');
  expect(await pings(a, c.address)).toBe(true);
  await b.startDaemon();
  await eventually(async () => (await b.query({ command: 'status' })).routes).toBe(2);
  await b.daemon.stop();
  expect(warningsOf(b)).toEqual([]);
  expect(await b.sh('ip route show table all; ip rule; nft list ruleset')).not.toMatch(
    /proto 77|manetd/,
  );
});

test('an interface may come late, flap, and change its address', async () => {
  const lab = await openLab(chain(2));
  const [a, b] = lab.nodes;
  const state = async () => (await a.query({ command: 'status' })).interfaces[0].state;
  await a.sh('ip link set mesh0 down name later; ip address flush later');
  await lab.startDaemons({ olsr: QUICK });
  expect(await state()).toBe('missing');
  await a.sh('ip link set later name mesh0');
  await eventually(state).toBe('down');
  await a.sh('ip link set mesh0 up');
  await eventually(state).toBe('no-address');
  await a.sh('ip address add 10.0.0.1/16 dev mesh0');
  await lab.converge();

  await a.sh('ip link set mesh0 down; ip link set mesh0 up');
  await eventually(() => a.kernelNextHop(b.address)).toBe(b.address);
  await a.sh('ip address flush mesh0; ip address add 10.5.0.1/32 dev mesh0');
  await eventually(() => pings(b, '10.5.0.1')).toBe(true);
});

test('traffic crosses a node with two interfaces, to either of its addresses', async () => {
  const lab = await runningLab(
    topologyOf(twoWay('a', 'b'), twoWay('b', 'c'), twoWay('c', 'd', { channel: 1 })),
  );
  const [a, , , d] = lab.nodes;
  expect(await pings(a, d.address)).toBe(true);
  await eventually(() => pings(a, '10.1.0.3')).toBe(true);
  await eventually(async () => (await a.manetctl('topology')).stdout).toMatch(
    /ALSO AT\n10.0.0.3 \(c\) +10.1.0.3/,
  );
});

test("an announced network is reached, and a gateway does not capture a node's own routes", async () => {
  const lab = await openLab(chain(3));
  const [a, b, c] = lab.nodes;
  await addLan(a, '192.168.1.1/24');
  await addLan(c, '192.168.3.1/24');
  await c.sh('ip route add default via 192.168.3.254');
  await Promise.all([a, b].map((node) => node.startDaemon({ olsr: QUICK })));
  await c.startDaemon({ olsr: { ...QUICK, announce: '0.0.0.0/0, 192.168.3.0/24' } });
  await eventually(() => pings(a, '192.168.3.1')).toBe(true);

  const gateways = (address) =>
    Promise.all(['all', 'udp', 'tcp'].map((traffic) => a.kernelNextHop(address, traffic)));
  await eventually(() => gateways('192.0.2.1')).toEqual(Array(3).fill(b.address));
  expect(await gateways('192.168.1.7')).toEqual(Array(3).fill(undefined));
  await a.sh('ip route add default via 192.168.1.254 metric 600');
  await eventually(() => gateways('192.0.2.1')).toEqual(Array(3).fill('192.168.1.254'));
  expect(await gateways('192.168.3.1')).toEqual(Array(3).fill(b.address));
});

test('malformed packets are counted and dropped', async () => {
  const lab = await runningLab(chain(2));
  const [a, b] = lab.nodes;
  await script(
    b,
    `const socket = require('dgram').createSocket('udp4');
     let left = 3;
     for (const hex of ['', 'ff', '00100001' + '03e70000' + '0a000002ff000001'])
       socket.send(Buffer.from(hex, 'hex'), 698, '${a.address}', () => --left || socket.close());`,
  ).output();
  await eventually(() => a.query({ command: 'status' })).toMatchObject({
    routes: 1,
    counters: { malformedPackets: 3 },
  });
});
