/** The life of a node, in order, under Debian's own kernel, systemd and NetworkManager. */
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { version } from '../../package.json';
import { buildDeb } from '../../scripts/package/deb.ts';
import { ADDRESSES, CONFIG, eventually, useNode } from '../support/guest.ts';

/** The guest is the first node. The others are network namespaces, with the same file. */
const OTHERS = ['n1', 'n2', 'n3'];
/** Two radios hear each other if their groups share a bit. */
const CHAIN = [1, 3, 6, 4];
const RING = '0:1 1:2 2:3 3:0';

const { run, sh, property, journal, problems } = useNode(async (directory) => {
  const medium = { entryPoints: ['scripts/vm/medium.ts'], outfile: `${directory}/medium.cjs` };
  await build({ ...medium, bundle: true, platform: 'node', external: ['koffi', 'netlink'] });
  await buildDeb('amd64', `${version}+next`, `${directory}/next`);
});
const managed = (device) => sh(`nmcli -g GENERAL.NM-MANAGED device show ${device}`);
const ping = async (to) => (await run(`ping -n -c 1 -W 8 ${ADDRESSES[to]}`)).stdout;

/** Changes [mesh] on every node, and waits until all have taken it. */
async function reloadAll(protocol, statistics) {
  const reloads = async () => (await journal()).split(`reloaded; running ${protocol}`).length;
  const before = await reloads();
  await sh(`sed -i '/^protocol =/d; /^radio_statistics =/d
    /^\\[mesh/a protocol = ${protocol}\\nradio_statistics = ${statistics}' ${CONFIG}
    systemctl kill --kill-whom main -s HUP ${OTHERS.join(' ')}; systemctl reload manetd`);
  await eventually(reloads).toBe(before + 4);
}

test('installing starts nothing, and the doctor says what is missing', async () => {
  await eventually(() => managed('wlan3')).toBe('yes\n');
  // As a Pi is until its country is set.
  await sh('echo 1 | tee /sys/class/net/wlan0/phy80211/rfkill*/soft');
  await sh('cd /mnt; apt install -y ./manetd_*_amd64.deb');
  expect([await property('ActiveState'), await property('UnitFileState')]).toEqual([
    'inactive',
    'disabled',
  ]);
  const found = await problems();
  expect(found.map(({ check }) => check).join()).toBe('daemon,rfkill,country,holder,cell,address');
  expect(found[3]).toMatchObject({
    text: 'NetworkManager holds wlan0',
    cure: expect.stringContaining('manetctl setup'),
  });
});

test('two more commands put the radio, and no other, in the cell', async () => {
  expect(await sh('manetctl setup --country JP')).toContain(`Its address is ${ADDRESSES[0]}/8`);
  await sh('systemctl start manetd');
  await eventually(() => sh('iw dev wlan0 info; iw reg get')).toMatch(
    /ssid manetd\s+type IBSS.*channel 1 .*country JP/s,
  );
  expect([await managed('wlan0'), await managed('wlan1')]).toEqual(['no\n', 'yes\n']);
  expect(await property('UnitFileState')).toBe('enabled');
});

test('the daemon is not root, and its sandbox scores 3.0 or lower', async ({ annotate }) => {
  const status = await sh(`cat /proc/${await property('MainPID')}/status`);
  expect(status).toMatch(/^Uid:\t[1-9].*^CapEff:\t0+3400$/ms);
  const [, score] = /level for manetd.service: (\S+)/.exec(
    await sh('systemd-analyze security manetd'),
  );
  await annotate(`exposure ${score}`);
  expect(Number(score)).toBeLessThanOrEqual(3);
});

test('four nodes with one configuration route along a chain', async () => {
  for (const [index, group] of CHAIN.entries()) {
    await sh(`echo ${group} >/sys/kernel/debug/ieee80211/phy${index}/hwsim/group`);
  }
  await sh(`for n in 1 2 3; do nmcli device set wlan$n managed no; done
    for n in 1 2 3; do
      ip netns add n$n; iw phy phy$n set netns name n$n
      ip -n n$n link set wlan$n down name wlan0; ip -n n$n link set lo up
    done
    for n in ${OTHERS.join(' ')}; do
      systemd-run -q -u $n -p Type=notify -p SyslogIdentifier=manetd \\
        -p NetworkNamespacePath=/run/netns/$n -p TemporaryFileSystem=/run/manetd manetd
    done`);
  await eventually(() => property('StatusText')).toBe(
    `auto at ${ADDRESSES[0]}: 1 neighbour, 3 routes`,
  );
  await eventually(() => ping(3)).toContain('ttl=62');
  await eventually(problems).toEqual([]);
  await eventually(() => sh('setpriv --reuid nobody manetctl neighbors')).toContain(ADDRESSES[1]);
  expect(await journal('-u manetd -p info..info')).toContain(`neighbour ${ADDRESSES[1]} is up`);
});

test.for([
  ['auto', 'off'],
  ['pabr', 'off'],
  ['pabr', 'on'],
])('reloaded as %s with statistics %s, they still do', async ([protocol, statistics]) => {
  const pid = await property('MainPID');
  await reloadAll(protocol, statistics);
  await eventually(() => ping(3)).toContain('ttl=62');
  expect(await property('MainPID')).toBe(pid);
  expect((await journal('-u manetd')).match(/is joining the cell/g)).toHaveLength(1);
});

test('a key closes the mesh, and routing does not notice the clock jumping by years', async () => {
  const status = async () => JSON.parse(await sh('manetctl status --json'));
  // Refusals prove nothing: a starved guest reads packets late, and rightly refuses them.
  const accepted = async () => (await status()).counters.packetsReceived;
  await sh(`manetctl keygen; sed -i '/^.security/a key_file = /etc/manetd/mesh.key' ${CONFIG}`);
  await reloadAll('auto', 'on');
  await eventually(() => ping(3)).toContain('ttl=62');
  // A jump would start all of Debian's daily jobs.
  await sh("systemctl stop '*.timer'");
  for (const year of [2037, 2027]) {
    await sh(`date -s ${year}-06-01`);
    const before = await accepted();
    await eventually(accepted).toBeGreaterThan(before + 5);
    await eventually(() => sh(`ping -n -c 5 ${ADDRESSES[3]}`)).toContain(' 0% packet loss');
  }
  await eventually(status).toMatchObject({ keys: 1, routes: 3 });
});

test('a wrong file fails the reload, and the running settings stay', async () => {
  await sh(`echo 'level = loud' >>${CONFIG}`);
  expect((await run('systemctl reload manetd')).code).not.toBe(0);
  await sh(`sed -i '$d' ${CONFIG}`);
  await eventually(() => journal('-p err')).toContain('[log] level cannot be "loud"');
  expect(await property('StatusText')).toMatch(/^auto/);
  await eventually(() => ping(3)).toContain('ttl=62');
});

test('c-lbsr crosses a ring of one-way links', async () => {
  await reloadAll('c-lbsr', 'on');
  await sh(`systemd-run -q -u air -p Type=notify -p KillSignal=KILL \\
    -E NODE_PATH=/usr/lib/manetd/node_modules /usr/lib/manetd/node --no-opt /mnt/medium.cjs ${RING}`);
  await eventually(() => ping(2)).toContain('1 received');
  const routesInUse = () => ping(2).then(() => sh('manetctl routes'));
  await eventually(routesInUse).toMatch(/-> 10.0.1.0( \(\S+\))? -> 10.0.2.0/);
  await sh(`systemctl stop air ${OTHERS.join(' ')}`);
});

test.for([
  ['KILL', 'signal'],
  ['STOP', 'watchdog'],
])(
  'after SIG%s the daemon is restarted, and the radio stays in the cell',
  async ([signal, why]) => {
    const pid = await property('MainPID');
    await sh(`kill -${signal} ${pid}`);
    await eventually(() => sh('systemctl show manetd -p MainPID,ActiveState')).toMatch(
      new RegExp(`MainPID=(?!${pid}\n).*=active`, 's'),
    );
    expect(await sh('journalctl -q -u manetd')).toContain(`Failed with result '${why}'`);
    expect((await journal('-u manetd')).match(/is joining the cell/g)).toHaveLength(1);
  },
);

test('an upgrade keeps the configuration and the recording, and restarts the daemon', async () => {
  await sh('manetctl record start');
  const [config, pid] = [await sh(`cat ${CONFIG}`), await property('MainPID')];
  await sh('apt install -y /mnt/next/*.deb');
  expect(await sh(`cat ${CONFIG}`)).toBe(config);
  expect(await property('ActiveState')).toBe('active');
  expect(await property('MainPID')).not.toBe(pid);
  await sh('manetctl record stop');
  expect(await sh('grep -c manetd-recording /var/lib/manetd/*.jsonl')).toBe('2\n');
  const get = `exec 3<>/dev/tcp/127.0.0.1/8698; printf "GET / HTTP/1.0\\n\\n" >&3; cat <&3`;
  expect(await sh(`bash -c '${get}'`)).toMatch(/200 OK[^]*Neighbours/);
});

test('undoing gives the radio back, and purging leaves nothing', async () => {
  await sh('manetctl setup --undo');
  await eventually(() => managed('wlan0')).toBe('yes\n');
  expect(await sh('iw dev wlan0 info')).toContain('type managed');
  expect(await property('UnitFileState')).toBe('disabled');

  await sh('manetctl setup --country JP; systemctl start manetd; apt purge -y manetd');
  const leftovers = `find /etc /usr /var /run /tmp -maxdepth 4 -name '*manet*' -not -path '/run/systemd/*'
    getent passwd manetd || true; ip route show table all proto 77; nft list ruleset
    ip -4 -brief address show wlan0`;
  expect(await sh(leftovers)).toBe('');
});
