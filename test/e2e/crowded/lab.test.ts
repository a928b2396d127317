import { execFile, execFileSync, spawn } from 'node:child_process';
import { readdirSync, readlinkSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { chain } from '../../../scripts/lab/topologies.ts';
import { oneWay, topologyOf } from '../../../scripts/lab/topology.ts';
import { waitFor } from '../../../scripts/lab/wait.ts';
import { projectFile, scratchFile } from '../../support/files.ts';
import { eventually, openLab } from '../../support/lab.ts';

const program = (name, ...args) => [
  '--import',
  'tsx',
  projectFile(`scripts/${name}/main.ts`),
  ...args,
];
const hostState = () =>
  execFileSync('sh', [
    '-c',
    'ip netns; ip -brief link; ip -4 route; ip rule; nft list tables',
  ]).toString();

/** How many of 400 datagrams, sent from a to the address, arrive at b. */
async function arrivals(lab, address) {
  const [a, b] = lab.nodes;
  await b.sh(
    `nft 'flush ruleset; table ip t { chain c { type filter hook input priority 0; udp dport 9 counter drop; }; }'`,
  );
  // With b's hardware address known, only the medium can stop a unicast frame.
  const [{ address: mac }] = JSON.parse(await b.sh('ip -json link show mesh0'));
  await a.sh(`ip neighbor replace ${b.address} lladdr ${mac} dev mesh0`);
  const send = `const socket = require('dgram').createSocket('udp4');
    const send = (left) => (left ? socket.send('x', 9, '${address}', () => send(left - 1)) : socket.close());
    socket.bind(() => { socket.setBroadcast(true); send(400); });`;
  await a.spawn([process.execPath, '--eval', send]).output();
  return Number(/packets (\d+)/.exec(await b.sh('nft list ruleset'))[1]);
}

test('a one-way link carries broadcast but not unicast, and links change while the lab runs', async () => {
  const lab = await openLab(topologyOf(oneWay('a', 'b')));
  const both = async () => [await arrivals(lab, '10.0.255.255'), await arrivals(lab, '10.0.0.2')];
  expect(await both()).toEqual([400, 0]);
  await lab.connect(oneWay('b', 'a'));
  expect(await both()).toEqual([400, 400]);

  await lab.connect(oneWay('a', 'b', { loss: 0.25 }));
  // Seven standard deviations either way.
  for (const count of await both()) expect(Math.abs(count - 300)).toBeLessThan(60);
  await lab.cut(oneWay('a', 'b'));
  expect(await both()).toEqual([0, 0]);
});

test('only the bridge and its ports are inside the lab', async () => {
  const lab = await openLab(chain(2));
  const links = JSON.parse(await lab.sandbox.spawn(['ip', '-json', 'link']).output());
  expect(links.map(({ ifname }) => ifname)).toEqual(['lo', 'air', 'node1-0', 'node2-0']);
});

test('a lab from a NetJSON file obeys commands, and SIGKILL leaves nothing of it', async () => {
  const nodes = ['x', 'y', 'z; reboot', 'w'].map((id) => ({ id }));
  const links = [
    [0, 1],
    [1, 3],
    [3, 2],
  ].map(([from, to]) => ({ source: nodes[from].id, target: nodes[to].id }));
  const file = scratchFile('mesh.json', JSON.stringify({ type: 'NetworkGraph', nodes, links }));
  const before = hostState();
  const owner = spawn(process.execPath, program('lab', file, '--set', 'olsr.hello_interval=250ms'));
  onTestFinished(() => void owner.kill('SIGKILL'));
  let output = '';
  owner.stdout.on('data', (text) => (output += text));
  owner.stdin.write('converge\npath x w\nrun x readlink /proc/self/ns/pid\n');
  const [namespace] = await waitFor('the answers', () => /pid:\[\d+\]/.exec(output));
  expect(output).toContain('udp: x-y-w');

  const isInside = (pid) => {
    try {
      return readlinkSync(`/proc/${pid}/ns/pid`) === namespace && readlinkSync(`/proc/${pid}/exe`);
    } catch {
      return false;
    }
  };
  const inmates = () => readdirSync('/proc').filter(isInside);
  expect(inmates().length).toBeGreaterThan(4);
  owner.kill('SIGKILL');
  await eventually(inmates).toEqual([]);
  expect(hostState()).toBe(before);
});

test("the demo ends by itself, on the paper's path", async () => {
  const { stdout } = await promisify(execFile)(process.execPath, program('demo'));
  expect(stdout.match(/(?<=b→r is )\S+(?=, as read)/g)).toEqual([
    expect.not.stringMatching('b-f-k-o-r'),
    'b-f-k-o-r',
  ]);
  expect(stdout.match(/(?<!\d )\([d-n]\)/g)).toEqual([...'dehijmn'].map((name) => `(${name})`));
  expect(stdout).toMatch(
    /1 received.*Second act.*2 received.*10.0.0.16 \(p\) -> 10.0.0.19 \(s\)\n/s,
  );
});
