import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { chain, diamond } from '../../scripts/lab/topologies.ts';
import { topologyOf, twoWay } from '../../scripts/lab/topology.ts';
import { startTcp, startUdp } from '../../scripts/lab/traffic.ts';
import { eventually, openLab, QUICK, runningLab, warningsOf } from '../support/lab.ts';

/** 1 Mbit/s of 200-byte datagrams, with their IP and UDP headers, give or take a fifth. */
const isOneFlow = (kbps) => Math.abs(kbps / 1140 - 1) < 0.2;
const transmitted = async (node) => (await node.query({ command: 'load' })).local.transmitted;

test('real UDP and TCP packets to one destination take different relays', async () => {
  // s reaches d through a and then b or c, so that a steers packets that it only forwards.
  const crossings = ['sa', 'pb', 'bq', 'xc', 'cy'].map(([from, to]) => twoWay(from, to));
  const lab = await runningLab(topologyOf(diamond().links, ...crossings));
  const [a, b, c, d, s] = [...'abcds'].map((name) => lab.node(name));
  await startUdp(lab.node('p'), lab.node('q'));
  await startTcp(lab.node('x'), lab.node('y'), 3);
  await eventually(() =>
    Promise.all(['udp', 'tcp'].map((kind) => a.kernelNextHop(d.address, kind))),
  ).toEqual([c.address, b.address]);

  const count = (protocol) => `ip daddr ${d.address} ip protocol ${protocol} counter`;
  const table = `table ip probe { chain seen { type filter hook forward priority 0; ${count('udp')}; ${count('tcp')}; }; }`;
  for (const relay of [b, c]) await relay.spawn(['nft', table]).output();
  for (const source of [a, s]) {
    // d refuses both, but they have crossed a relay by then.
    await source.spawn([
      'bash',
      '-c',
      `echo >/dev/udp/${d.address}/9; echo >/dev/tcp/${d.address}/9`,
    ]).ended;
  }
  const seen = async (relay) =>
    (await relay.sh('nft list table ip probe')).match(/(?<=packets )\d+/g).map(Number);
  expect({ b: await seen(b), c: await seen(c) }).toEqual({ b: [0, 2], c: [2, 0] });
});

test('lone steady flows, UDP and TCP, keep their paths for a minute, and acknowledgements take the other', async () => {
  const watch = async (start) => {
    const lab = await runningLab(topologyOf(diamond().links, twoWay('s', 'a'), twoWay('d', 't')), {
      log: { level: 'debug' },
    });
    await eventually(
      async () =>
        (await lab.node('a').query({ command: 'route', destination: lab.node('t').address }))
          .candidates.length,
    ).toBe(2);
    await start(lab.node('s'), lab.node('t'));
    const { daemon } = lab.node('a');
    const before = daemon.stdout.length;
    await sleep(60_000);
    const relays = await Promise.all([
      lab.node('a').kernelNextHop(lab.node('t').address, 'tcp'),
      lab.node('d').kernelNextHop(lab.node('s').address, 'tcp'),
    ]);
    const { candidates } = await lab
      .node('a')
      .query({ command: 'route', destination: lab.node('t').address });
    expect(candidates.some(({ ownShare }) => ownShare.udpKbps + ownShare.tcpSessions > 0)).toBe(
      true,
    );
    return { log: daemon.stdout.slice(before), relays };
  };
  const [udp, tcp] = await Promise.all([
    watch(startUdp),
    watch((from, to) => startTcp(from, to, 2)),
  ]);
  // t is 10.0.0.6. The TCP table is expected to move away from the UDP flow.
  expect(udp.log).toContain('10.0.0.6/32 for tcp traffic');
  expect(udp.log).not.toContain('10.0.0.6/32 for udp traffic');
  expect(tcp.log).not.toContain('10.0.0.6/32 for tcp traffic');
  const [ofData, ofAcknowledgements] = tcp.relays;
  expect(ofAcknowledgements).not.toBe(ofData);
});

test('own and forwarded traffic are measured, and still are after a firewall reload', async () => {
  const lab = await runningLab(chain(3));
  const [a, b, c] = lab.nodes;
  await b.sh('nft flush ruleset');
  await startUdp(a, c);
  await startTcp(a, c, 3);
  // iperf3's control connections are idle, and c sends only acknowledgements.
  await eventually(() => Promise.all(lab.nodes.map(transmitted))).toEqual([
    { udpKbps: expect.toSatisfy(isOneFlow), tcpSessions: 3 },
    { udpKbps: expect.toSatisfy(isOneFlow), tcpSessions: 3 },
    { udpKbps: 0, tcpSessions: 0 },
  ]);
  expect(warningsOf(b)).toEqual(['our nftables table was removed, and is being put back']);
});

test('without nftables, own traffic is measured from /proc, and the rest is owned up to', async () => {
  const lab = await openLab(chain(3));
  const [a, b, c] = lab.nodes;
  await a.sh(`mkdir /run/bin; ln -s ${process.execPath} /run/bin/node`);
  for (const node of lab.nodes) await node.startDaemon({ olsr: QUICK }, ['env', 'PATH=/run/bin']);
  await lab.converge();
  await startUdp(a, c);

  // The session is iperf3's control connection, which c accepts on an IPv6 socket.
  await eventually(() => Promise.all(lab.nodes.map(transmitted))).toEqual([
    { udpKbps: expect.toSatisfy(isOneFlow), tcpSessions: 1 },
    { udpKbps: expect.toSatisfy((kbps) => kbps < 50), tcpSessions: 0 },
    { udpKbps: expect.toSatisfy((kbps) => kbps < 50), tcpSessions: 1 },
  ]);
  expect((await b.manetctl('load')).stdout).toMatch(
    /Load from +\/proc, because nft is not installed\nCannot see +forwarded UDP/,
  );
  expect(warningsOf(b)).toEqual([
    expect.stringContaining('fast repair needs the nftables package'),
    expect.stringContaining('does not show forwarded UDP traffic'),
  ]);

  await a.sh('ln -s "$(command -v nft)" /run/bin/nft');
  await expect
    .poll(async () => isOneFlow((await transmitted(b)).udpKbps), { timeout: 120_000 })
    .toBe(true);
});
