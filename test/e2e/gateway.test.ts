import { expect, test } from 'vitest';
import { chain } from '../../scripts/lab/topologies.ts';
import { addUplink, seenAs, shareUplink } from '../support/internet.ts';
import { eventually, openLab, reload, warningsOf } from '../support/lab.ts';

/** As dhcpcd does when no server answers. */
const LINK_LOCAL = `ip address add 169.254.7.7/16 dev eth0
  ip route add default dev eth0 scope link src 169.254.7.7 metric 1002`;

test('nodes share the nearest uplink, keep their own, and move when a gateway dies', async () => {
  const lab = await openLab(chain(6));
  const [a, b, , , e, f] = lab.nodes;
  for (const [node, number] of [
    [a, 1],
    [f, 6],
  ]) {
    await addUplink(lab, node, number);
    await shareUplink(node);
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
    [`${LINK_LOCAL}; ip route delete ${route}`, `ip route add ${route}`, 'no working default'],
    [`ip -n internet1 address delete ${server}`, `ip -n internet1 address add ${server}`, 'pings'],
  ]) {
    await eventually(wayOut).toBe(b.address);
    await a.sh(fault);
    await eventually(wayOut).toBeUndefined();
    expect(warningsOf(a).findLast((text) => text.includes('no gateway'))).toContain(cause);
    await a.sh(cure);
  }
  await eventually(wayOut).toBe(b.address);

  // That prefix is also one of those that lead to the TUN device, which gets it back.
  expect(await c.kernelNextHop('10.0.99.1')).toBe(b.address);
  await a.daemon.stop();
  await eventually(() => c.kernelRoutes('10.0.0.0/17')).toMatchObject([{ dev: 'manetd0' }]);
});

test('a pinned gateway is kept although a nearer one appears, for as long as it lasts', async () => {
  const lab = await openLab(chain(4));
  const [a, b, c, d] = lab.nodes;
  const olsr = { gateway: a.address };
  for (const [node, number] of [
    [a, 1],
    [d, 4],
  ]) {
    await addUplink(lab, node, number);
    await shareUplink(node);
  }
  await Promise.all([
    a.startDaemon({ olsr: { ...olsr, announce: '0.0.0.0/0' } }),
    ...[b, c, d].map((node) => node.startDaemon({ olsr })),
  ]);
  await eventually(() => seenAs(c)).toBe('198.51.100.1');
  await reload(d, { olsr: { ...olsr, announce: '0.0.0.0/0, 203.0.113.99' } });
  await eventually(() => c.kernelRoutes('203.0.113.99')).toHaveLength(1);
  expect(await seenAs(c)).toBe('198.51.100.1');
  await a.sh('ip route flush 0.0.0.0/0');
  await eventually(() => seenAs(c)).toBe('198.51.100.4');
});
