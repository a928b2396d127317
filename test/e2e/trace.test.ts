import { expect, test } from 'vitest';
import { parseAddress } from '../../protocols/core/address.ts';
import { MANETCTL } from '../../scripts/lab/node.ts';
import { chain, diamond, oneWayRing } from '../../scripts/lab/topologies.ts';
import { twoWay } from '../../scripts/lab/topology.ts';
import { eventually, onDemandLab, QUICK, reload, runningLab } from '../support/lab.ts';
import { letters } from '../support/pabr.ts';

async function traceOf(node, destination) {
  const { code, stdout, stderr } = await node.manetctl('--json', 'trace', destination);
  if (!stdout) return { code, stderr };
  const { udp, tcp } = JSON.parse(stdout);
  // Not by the names in the answer: a relay's may still be on its way.
  const spelled = ({ hops }) =>
    hops.map(({ address }) => (address ? letters([parseAddress(address)]) : '*')).join('');
  return { code, udp: spelled(udp), tcp: spelled(tcp) };
}

test('a trace follows each table of the kernels, and is no load', async () => {
  const lab = await runningLab(diamond(), { olsr: QUICK, mesh: { protocol: 'pd-olsr' } });
  const a = lab.node('a');
  await a.sh(
    'ip route add 10.0.0.4 via 10.0.0.3 table 9; ip rule add priority 9 ipproto tcp table 9',
  );
  await eventually(() => traceOf(a, 'D')).toEqual({ code: 0, udp: 'bd', tcp: 'cd' });
  await eventually(async () => (await a.manetctl('trace', 'd')).stdout).toMatch(
    /^UDP to 10.0.0.4 \(d\): .*\nHOP.*\n +1 +10.0.0.2 +b +\d/,
  );
  await eventually(
    async () => JSON.parse((await a.manetctl('--json', 'trace', 'd')).stdout).names,
  ).toMatchObject({ '10.0.0.2': 'b', '10.0.0.3': 'c', '10.0.0.4': 'd' });
  for (const node of lab.nodes)
    expect(await node.sh('nft list table manetd')).not.toContain('elements');

  await lab
    .node('d')
    .sh(
      'nft "table quiet { chain in { type filter hook input priority 0; tcp dport 6985 drop; }; }"',
    );
  expect(await traceOf(a, 'd')).toEqual({ code: 1, udp: 'bd', tcp: 'c' });
  expect((await traceOf(a, '192.0.2.1')).stderr).toContain('no mesh route to 192.0.2.1');
  expect((await traceOf(a, 'a')).stderr).toContain('10.0.0.1 is this node');
  expect((await traceOf(a, 'nobody')).stderr).toContain('no node is known by that name');
  await reload(lab.node('c'), { olsr: QUICK, mesh: { protocol: 'pd-olsr', name: 'b' } });
  await eventually(async () => (await a.manetctl('routes', 'b')).stderr).toContain(
    'several nodes are called "b"; give one of 10.0.0.2, 10.0.0.3',
  );
});

test.for([
  ['pabr', chain(4)],
  ['lbsr', oneWayRing(4)],
  ['c-lbsr', oneWayRing(4)],
  ['auto', oneWayRing(4)],
])('under %s, a trace by name finds its own route', async ([protocol, topology]) => {
  const lab = await onDemandLab(topology, { mesh: { protocol } });
  expect(await traceOf(lab.node('a'), 'd')).toEqual({ code: 0, udp: 'bcd', tcp: 'bcd' });
});

test('watch streams events, for people and for programs, until the daemon stops', async () => {
  const lab = await runningLab(chain(3), { olsr: QUICK, mesh: { protocol: 'olsr' } });
  const a = lab.node('a');
  await eventually(() => traceOf(a, 'c')).toEqual({ code: 0, udp: 'bc', tcp: 'bc' });
  const [text, json] = [[], ['--json']].map((flags) =>
    a.spawn([MANETCTL, '-s', a.socket, ...flags, 'watch']),
  );
  for (const watcher of [text, json]) await eventually(() => watcher.stdout).toContain('watching');

  await lab.cut(twoWay('a', 'b'));
  await eventually(() => text.stdout).toMatch(
    /^\d\d:\d\d:\d\d {2}neighbour 10.0.0.2 \(b\) is down$/m,
  );
  await eventually(() =>
    json.stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toContainEqual(
    expect.objectContaining({
      type: 'route',
      destination: '10.0.0.3/32',
      nextHop: null,
      names: { '10.0.0.3': 'c' },
    }),
  );
  await a.daemon.stop();
  expect(await text.ended).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('manetd has stopped'),
  });
});
