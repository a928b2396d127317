/** Nodes with a VPN, a cable, an uplink or a firewall beside the radio. a, b and c are a chain, and c is the gateway. */
import { expect, test } from 'vitest';
import { chain } from '../../scripts/lab/topologies.ts';
import { addUplink, seenAs, shareUplink } from '../support/internet.ts';
import { eventually, openLab, pings, reload, warningsOf } from '../support/lab.ts';

const SERVER = '203.0.113.7';
const GATEWAY = { olsr: { announce: '0.0.0.0/0' } };
const device = (name, address) =>
  `ip link add ${name} up type veth peer ${name}-far; ip link set ${name}-far up; ip address add ${address} dev ${name}`;
const WG_QUICK = `${device('wg0', '172.16.0.2/32')}; ip route add default dev wg0 table 51820
  ip rule add not fwmark 51820 table 51820; ip rule add table main suppress_prefixlength 0`;

async function gatewayLab(prepare = () => undefined) {
  const lab = await openLab(chain(3));
  const [a, b, c] = lab.nodes;
  await addUplink(lab, c, 3);
  await shareUplink(c);
  await prepare(lab.nodes);
  await Promise.all([a.startDaemon(), b.startDaemon(), c.startDaemon(GATEWAY)]);
  await eventually(() => a.kernelRoutes('default proto 77 dev mesh0')).toHaveLength(1);
  return lab;
}

const exitsOf = async (node, destination, selector = '') =>
  (
    await node.sh(
      `for p in icmp udp tcp; do ip route get ${destination} ipproto $p ${selector}; done`,
    )
  )
    .match(/(?<= dev )\S+/g)
    .join();

async function problemsOf(node) {
  const { findings } = JSON.parse((await node.manetctl('doctor', '--json')).stdout);
  return findings.filter(
    ({ verdict, check }) => verdict === 'problem' || (check === 'firewall' && verdict === 'note'),
  );
}

async function cure(node) {
  for (const finding of await problemsOf(node))
    await node.sh(finding.cure.split('run: ')[1].replaceAll('sudo ', ''));
  await eventually(() => problemsOf(node)).toEqual([]);
}

test("a VPN keeps all of a node's own traffic, whichever starts first, and none of what it relays", async () => {
  const lab = await gatewayLab(([a]) => a.sh(WG_QUICK));
  const [a, b, c] = lab.nodes;
  await reload(c, { olsr: { announce: '0.0.0.0/0, 128.0.0.0/1, 198.51.100.0/24' } });
  await b.sh(WG_QUICK);
  for (const node of [a, b]) {
    await eventually(() => node.kernelRoutes('198.51.100.0/24 dev mesh0')).toHaveLength(1);
    await eventually(() => exitsOf(node, SERVER)).toBe('wg0,wg0,wg0');
    await eventually(() => exitsOf(node, SERVER, 'mark 51820')).toBe('mesh0,mesh0,mesh0');
    expect(await exitsOf(node, c.address)).toBe('mesh0,mesh0,mesh0');
  }
  await a.sh('ip link delete wg0');
  await eventually(() => seenAs(a)).toBe('198.51.100.3');
  expect(await problemsOf(b)).toEqual([]);
});

test("a relay's own default route takes none of the mesh's traffic, and a link-local one none at all", async () => {
  const [a, b] = (await gatewayLab()).nodes;
  await b.sh(device('eth0', '169.254.7.7/16'));
  for (const [route, own] of [
    ['dev eth0 scope link src 169.254.7.7', 'mesh0'],
    ['dev eth0 scope link metric 1002', 'mesh0'],
    ['via 169.254.0.1 metric 70000', 'eth0'],
  ]) {
    await b.sh(`ip route add default ${route}`);
    await eventually(() => exitsOf(b, SERVER)).toBe([own, own, own].join());
    await eventually(() => seenAs(a)).toBe('198.51.100.3');
    expect(await exitsOf(b, '169.254.1.1', `from ${a.address} iif mesh0`)).toBe('eth0,eth0,eth0');
    await b.sh(`ip route delete default ${route}`);
  }
});

test.for([
  [
    'nft',
    `nft 'table ip docker { chain FORWARD { type filter hook forward priority 0; policy drop; }; }'`,
  ],
  [
    'iptables',
    'iptables -P FORWARD DROP; iptables -A FORWARD -o docker0 -m conntrack --ctstate ESTABLISHED -j ACCEPT',
  ],
  [
    'iptables-legacy',
    'iptables-legacy -N wall; iptables-legacy -A wall -j REJECT; iptables-legacy -A FORWARD -j wall',
  ],
])(
  "a gateway's firewall under %s is named, and the doctor's cures are enough",
  async ([, wall]) => {
    const [a, , c] = (await gatewayLab((nodes) => nodes[2].sh(`nft flush ruleset; ${wall}`))).nodes;
    await eventually(() => warningsOf(c).join()).toContain(
      'drop what the mesh sends to the Internet on eth0',
    );
    expect((await c.manetctl('status')).stdout).toMatch(/^Health +3 problems/);
    expect(await seenAs(a)).toBe('');
    await cure(c);
    await eventually(() => seenAs(a)).toBe('198.51.100.3');
    await c.sh('iptables -S');
    await eventually(async () => (await c.manetctl('status')).stdout).toMatch(/^Health +good/);
  },
);

test("a rule or a network that takes the mesh's addresses is named, with its cure", async () => {
  const [a, b, c] = (await gatewayLab()).nodes;
  await b.sh(`${device('tailscale0', '100.64.0.2/32')}
    ip route add default dev tailscale0 table 52; ip rule add priority 5270 table 52`);
  await eventually(() => warningsOf(b).join()).toContain(
    'rule sends it to tailscale0, by table 52',
  );
  expect([await pings(a, c.address), await pings(b, c.address)]).toEqual([true, false]);
  await cure(b);
  expect(await pings(b, c.address)).toBe(true);

  await a.sh(`${device('lan', '10.0.5.1/24')}; ${device('eth0', '198.51.100.9/24')}`);
  await reload(c, { olsr: { announce: '198.51.100.0/24' } });
  await eventually(async () => (await problemsOf(a)).map(({ text }) => text)).toEqual([
    expect.stringContaining("10.0.5.0/24 on lan is inside the mesh's network 10.0.0.0/16"),
    expect.stringContaining('another node has 198.51.100.0/24, which gets no route'),
  ]);
});

test("the manual's translation works for the addresses that setup gives", async () => {
  const lab = await gatewayLab(([a]) =>
    a.sh('ip address flush mesh0; ip address add 10.99.1.2/8 dev mesh0'),
  );
  await eventually(() => seenAs(lab.node('a'))).toBe('198.51.100.3');
});
