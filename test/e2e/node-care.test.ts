import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { MANETCTL, MANETD } from '../../scripts/lab/node.ts';
import { Pinger } from '../../scripts/lab/pinger.ts';
import { chain } from '../../scripts/lab/topologies.ts';
import { eventually, openLab, pings, reload, runningLab, warningsOf } from '../support/lab.ts';

const protocolOf = async (node) => (await node.query({ command: 'status' })).protocol;

describe('SIGHUP', () => {
  test('changes the protocol and the address, and leaves nothing of the old ones', async () => {
    const lab = await openLab(chain(3));
    const [a, , c] = lab.nodes;
    const before = await a.machineState();
    await lab.startDaemons();
    const descriptors = () => readdirSync(`/proc/${a.daemon.pid}/fd`).length;
    await lab.converge();
    const open = descriptors();

    for (const protocol of ['pabr', 'c-lbsr', 'olsr', 'auto']) {
      const mesh = { protocol, address: protocol === 'olsr' ? 'auto' : '', prefix: '10.0.0.0/16' };
      await Promise.all(lab.nodes.map((node) => reload(node, { mesh })));
      const { address } = await c.query({ command: 'status' });
      expect(address === c.address).toBe(protocol !== 'olsr');
      await eventually(() => pings(a, address)).toBe(true);
      expect(await protocolOf(a)).toBe(protocol);
    }
    await eventually(descriptors).toBe(open);
    await a.daemon.stop();
    expect(await a.machineState()).toBe(before);
  });

  test("changes a relay's other settings without losing a ping", async () => {
    const [a, b, c] = (await runningLab(chain(3), {})).nodes;
    const pinger = new Pinger(a, c.address);
    await pinger.moreAnswers(10);
    await reload(b, { olsr: { announce: '192.168.7.0/24' } });
    await eventually(() => a.kernelNextHop('192.168.7.1')).toBe(b.address);
    await pinger.moreAnswers(40);
    expect(pinger.lost).toBe(0);
  });

  test('keeps the running settings if the file is wrong, or the new ones cannot start', async () => {
    const [a, b] = (await runningLab(chain(2), {})).nodes;
    await reload(a, { mesh: { protocol: 'ospf' } });
    expect(warningsOf(a).at(-1)).toMatch(/settings stay: .*protocol cannot be "ospf"/);

    await a.sh(
      `printf '[mesh]\\ninterface=mesh0\\nprotocol=pabr\\n[control]\\nsocket=/run' >${a.configFile}`,
    );
    process.kill(a.daemon.pid, 'SIGHUP');
    await eventually(() => warningsOf(a).join()).toContain('stay: /run exists and is not a socket');
    await eventually(() => protocolOf(a)).toBe('auto');
    await eventually(() => a.kernelNextHop(b.address)).toBe(b.address);
  });
});

describe('manetctl doctor', () => {
  async function problemsOf(node) {
    const { code, stdout } = await node.manetctl(
      'doctor',
      '--json',
      ...(node.daemon ? [] : ['-c', node.configFile]),
    );
    const problems = JSON.parse(stdout).findings.filter(({ verdict }) => verdict === 'problem');
    expect(code).toBe(problems.length > 0 ? 1 : 0);
    return problems;
  }
  const textsOf = async (node) => (await problemsOf(node)).map(({ text }) => text).join('\n');

  test('works without a daemon, an interface, an address or a valid file', async () => {
    const [node] = (await openLab(chain(1))).nodes;
    node.configure({ mesh: { interface: 'mesh0, wlan7' } });
    await node.sh('ip address flush mesh0; ip link set mesh0 down');
    expect(await textsOf(node)).toMatch(
      /^manetd is not running.*\nmesh0 is down\nmesh0 has no IPv4 address\nthere is no wlan7$/,
    );
    node.configure({ mesh: { protocol: 'ospf' } });
    expect((await node.manetctl('doctor', '-c', node.configFile)).stdout).toMatch(
      /^ok +board .*Linux.*\nPROBLEM +configuration .*"ospf".*\n +Cure: /,
    );
  });

  test('finds another protocol, changed sysctls and firewalls, and its cure works', async () => {
    const [a, b] = (await runningLab(chain(2), {})).nodes;
    expect(await problemsOf(a)).toEqual([]);

    await a.sh(`nft 'table inet wall {
      chain allowed { udp dport { 22, 6980-6983 } counter accept; ct state established accept; }
      chain in { type filter hook input priority 0; policy drop; iifname "mesh*" jump allowed; }
      chain through { type filter hook forward priority 0; tcp dport 80 accept; reject; }
      chain out { type filter hook output priority 0; ip daddr 192.0.2.1 drop; oifname "eth0" drop; }
    }'`);
    const walls = (await problemsOf(a)).filter(({ check }) => check === 'firewall');
    expect(walls.map(({ text }) => text)).toEqual([
      'the chain "inet wall in" appears to drop UDP 698 from mesh0',
      'the chain "inet wall through" appears to drop what this node relays on mesh0',
    ]);
    for (const { cure } of walls) await a.sh(/nft '.*/.exec(cure)[0]);
    await eventually(() => problemsOf(a)).toEqual([]);

    await a.sh('echo 1 >/proc/sys/net/ipv4/conf/all/rp_filter');
    expect(await textsOf(a)).toBe('something has changed net.ipv4.conf.all.rp_filter');
    await reload(b, { mesh: { protocol: 'pabr' } });
    await eventually(() => textsOf(b)).toContain(`${a.address} speaks OLSR`);
  });
});

test('a file that 0.1.0 took still starts, with warnings, although a check or a reload refuses it', async () => {
  const [node] = (await openLab(chain(1))).nodes;
  const settings = { radio: { country: 'XX' }, pabr: { max_replies: 9 } };
  const check = async () =>
    Object.values(await node.spawn([MANETD, '--check', '-c', node.configFile]).ended).join(' ');
  await node.startDaemon(settings);
  expect(warningsOf(node).join()).toMatch(/max_replies is capped.*country cannot be "XX"/);
  expect(await check()).toMatch(/^2 .*country cannot be "XX".*such as JP/s);
  await reload(node, { ...settings, mesh: { protocol: 'pabr' } });
  expect(await protocolOf(node)).toBe('auto');
  node.configure({ pabr: settings.pabr });
  expect(await check()).toMatch(/^0 .*is valid.*warning: .*max_replies is capped/s);
});

test('recordings that a reboot would lose are warned of', async () => {
  const lab = await openLab(chain(1));
  const [node] = lab.nodes;
  await lab.sandbox
    .spawn([
      'sh',
      '-ec',
      `cd /run; mkdir card upper work root
    mount -t overlay -o lowerdir=card,upperdir=upper,workdir=work overlay root`,
    ])
    .output();
  await node.startDaemon({ record: { directory: '/run/root/manetd' } });
  for (const command of [['doctor'], ['record', 'start']]) {
    expect((await node.manetctl(...command)).stdout).toContain(
      'is on an overlay file system, so a reboot',
    );
  }
});

describe('manetctl setup', () => {
  const FILE = '/run/etc/manetd.conf';
  const setup = (node, ...args) => node.manetctl('setup', '-c', FILE, ...args);

  test('prepares an image that has no radio yet, as often as it is run', async () => {
    const [node] = (await openLab(chain(1))).nodes;
    const failure = async (...args) => Object.values(await setup(node, ...args)).join(' ');
    expect(await failure()).toMatch(/^2 .*--country JP/s);
    expect(await failure('--country', 'Japan')).toMatch(/^2 .*such as JP/);
    expect(await failure('--country', 'JP', '--interface', 'mesh0')).toMatch(/^1 .*is not Wi-Fi/);
    expect((await setup(node, '--country', 'JP', '--dry-run')).stdout).toContain('Would change');
    expect(await node.sh('ls /run')).not.toContain('etc');

    expect((await setup(node, '--country', 'JP')).stdout).toContain('There is no wlan0 now');
    expect((await setup(node, '--country', 'JP')).stdout).toContain('needs no change');
    expect((await setup(node, '--channel', '6')).stdout).toContain('on channel 6, in JP');
    await node.spawn([MANETCTL, 'setup', '-c', FILE, '--undo']).output();
    expect(await node.sh(`cat ${FILE}`)).toBe('');
  });
});
