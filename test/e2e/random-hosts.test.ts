import { expect, test } from 'vitest';
import {
  contains,
  formatAddress,
  formatPrefix,
  networkOf,
  parseAddress,
  parsePrefix,
} from '../../protocols/core/address.ts';
import { seededRandom } from '../../protocols/core/random.ts';
import { chain } from '../../scripts/lab/topologies.ts';
import { addUplink } from '../support/internet.ts';
import { eventually, openLab } from '../support/lab.ts';

const HOSTS = Number(process.env.RUNS ?? 6);
const DEVICES = ['eth0', 'tun0', 'docker0'];
const ANNOUNCED = ['192.168.0.0/16', '172.20.4.0/24'];
const MESH = ['10.0.0.0/16', ...ANNOUNCED].map(parsePrefix);
const NEAR = ['10.0.0.0', '10.1.0.0', '100.64.0.0', '172.20.0.0', '172.21.0.0', '203.0.0.0'];

/** The commands that give a host its other networks, and destinations in and around them. */
function randomHost(random, internet) {
  const pick = (items) => items[Math.floor(random() * items.length)];
  const some = (most, make) => Array.from({ length: Math.floor(random() * (most + 1)) }, make);
  const seen = [];
  const address = () =>
    (seen[seen.length] = parseAddress(pick(NEAR)) + 1 + Math.floor(random() * 2000));
  const prefix = () =>
    formatPrefix(networkOf({ address: address(), length: pick([0, 1, 8, 12, 16, 22, 24, 32]) }));
  const way = () => pick([`dev ${pick(DEVICES)}`, `via 198.18.0.1 dev ${pick(DEVICES)} onlink`]);
  const table = () => pick(['main', 'main', 'default', 52, 51820]);
  const route = () => {
    const target =
      random() < 0.75
        ? `${prefix()} ${way()}`
        : `${pick(['blackhole', 'unreachable', 'throw'])} ${prefix()}`;
    return `route add ${target} table ${table()} metric ${pick([0, 100, 64_999, 65_001])}`;
  };
  const selector = () =>
    pick(['', 'not fwmark 7', 'fwmark 7', `to ${prefix()}`, 'ipproto udp', 'iif lo', 'iif eth0']);
  // A rule that leads past a VPN to the main table asks for the mesh's gateway.
  const lookup = () => `table ${internet === 'vpn' ? pick([52, 51820]) : table()}`;
  const action = () => pick([lookup(), lookup(), 'table main suppress_prefixlength 0', 'prohibit']);
  const priority = () =>
    pick(['', '', ...[100, 5270, 32_700, 32_765].map((one) => `priority ${one}`)]);
  const commands = [
    ...DEVICES.flatMap((name) => [
      `link add ${name} up type veth peer ${name}-far`,
      `link set ${name}-far up`,
    ]),
    ...DEVICES.map((name, index) => `address add 198.19.${index}.2/24 dev ${name}`),
    ...some(
      3,
      () => `address add ${formatAddress(address())}/${pick([16, 24, 32])} dev ${pick(DEVICES)}`,
    ),
    ...{
      none: [],
      uplink: [`route add default ${way()} metric ${pick([1, 70_000])}`],
      vpn: [`route add default ${way()} table 100`, `rule add ${priority()} table 100`],
    }[internet],
    ...some(10, route),
    ...some(4, () => `rule add ${selector()} ${priority()} ${action()}`),
  ];
  const outside = [...seen, ...some(30, address), parseAddress('8.8.8.8')].filter(
    (one) => !MESH.some((owned) => contains(owned, one)),
  );
  const questions = outside.flatMap((one) =>
    ['icmp', 'udp', 'tcp'].flatMap((protocol) =>
      ['', 'mark 7', 'from 198.19.0.9 iif eth0'].map(
        (from) => `route get ${formatAddress(one)} ipproto ${protocol} ${from}`,
      ),
    ),
  );
  return { commands, questions };
}

// A host that has no Internet of its own leaves that to the mesh's gateway.
test.for([
  ['an uplink, beside a gateway', 'uplink'],
  ['a VPN, beside a gateway', 'vpn'],
  ['no gateway', 'none'],
])('with %s, random hosts route all else as they do without manetd', async ([, internet]) => {
  const hasGateway = internet !== 'none';
  const lab = await openLab(chain(2));
  const [a, b] = lab.nodes;
  const announce = [
    ...ANNOUNCED,
    ...(hasGateway ? ['0.0.0.0/0', '128.0.0.0/1', '0.0.0.0/3'] : []),
  ].join();
  await a.sh('echo 1 >/proc/sys/net/ipv4/ip_forward');
  await addUplink(lab, b, 2);
  await b.startDaemon({ olsr: { announce } });
  const batch = async (lines) => {
    const { stdout, stderr } = await a.spawn(['ip', '-force', '-batch', '-'], lines.join('\n'))
      .ended;
    return (stdout + stderr).split('\n');
  };

  for (let seed = 1; seed <= HOSTS; seed++) {
    const { commands, questions } = randomHost(
      seededRandom(2 * seed + Number(hasGateway)),
      internet,
    );
    const isFirst = seed % 2 === 0;
    const start = async () => {
      await a.startDaemon();
      await eventually(
        async () => (await a.query({ command: 'routes' })).routes.length,
      ).toBeGreaterThan(2);
    };
    if (isFirst) await start();
    await batch(commands);
    if (!isFirst) await start();
    // Its rules are in place, and it has seen the last command.
    await a.sh('ip rule delete ipproto tcp protocol 77 || true');
    await eventually(() =>
      a.sh('ip rule show protocol 77 | grep -c "tcp lookup 699" || true'),
    ).toBe('1\n');
    const withManetd = await batch(questions);
    await a.daemon.stop();
    expect(withManetd, `seed ${seed}:\n${commands.join('\n')}`).toEqual(await batch(questions));
    expect(withManetd.length).toBeGreaterThan(questions.length);
    await batch([
      ...DEVICES.map((name) => `link delete ${name}`),
      ...['blackhole', 'unreachable', 'throw'].map((type) => `route flush table all type ${type}`),
      ...[
        'rule flush',
        'rule add priority 32766 table main',
        'rule add priority 32767 table default',
      ],
    ]);
  }
});
