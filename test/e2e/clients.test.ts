import { readFileSync, writeFileSync } from 'node:fs';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { PROTOCOLS } from '../../protocols/engines.ts';
import { chain, oneWayRing } from '../../scripts/lab/topologies.ts';
import { twoWay } from '../../scripts/lab/topology.ts';
import { buildRelease } from '../../scripts/released.ts';
import { addInternet, addPhone, webServer } from '../support/clients.ts';
import { scratchFile } from '../support/files.ts';
import { addUplink, seenAs, shareUplink } from '../support/internet.ts';
import { eventually, openLab, QUICK, reload, warningsOf } from '../support/lab.ts';
import { drawing, HOSTILE } from '../support/web.ts';

const SERVING = { clients: { interface: 'eth1' } };
const GATEWAY = { olsr: { announce: '0.0.0.0/0' } };
const statusOf = (node) => node.query({ command: 'status' });
const hostsOf = async (node) => (await node.manetctl('hosts')).stdout;

test.for(PROTOCOLS)(
  'under %s a phone reaches a name three hops away, another phone and the Internet',
  async (protocol) => {
    const lab = await openLab(chain(4));
    const [a, b, c, d] = lab.nodes;
    const [near, far] = [await addPhone(lab, a), await addPhone(lab, d)];
    const onUplink = await addInternet(lab, d);
    const before = await Promise.all([a, d].map((node) => node.machineState()));
    const mesh = { protocol };
    await Promise.all([
      a.startDaemon({ mesh, ...SERVING }),
      ...[b, c].map((node) => node.startDaemon({ mesh })),
      d.startDaemon(
        { mesh: { protocol, name: 'Shelter North' }, ...SERVING, ...GATEWAY },
        onUplink,
      ),
    ]);
    d.spawn(webServer(80));
    far.spawn(webServer(8080));
    const [own, other] = await Promise.all([near.connect(), far.connect()]);
    expect(own).toMatch(/^172\./);

    await eventually(() => near.get('http://shelter-north.mesh/')).toContain(`seen as ${own}`);
    await eventually(() => near.get(`http://${other}:8080/`)).toContain(`seen as ${own}`);
    for (const phone of [near, far])
      await eventually(() => phone.get('http://www.example.org/')).toContain(
        'seen as 198.51.100.1',
      );
    expect(await near.lookUp('intruder.mesh')).toBe('');
    expect([a, d].flatMap(warningsOf).filter((text) => !text.includes('is translated'))).toEqual(
      [],
    );

    await Promise.all([a, d].map((node) => node.daemon.stop()));
    const settled = (state) => state.replace(/^.*(linkdown|LOWERLAYERDOWN).*\n/gm, '');
    expect(await Promise.all([a, d].map((node) => node.machineState().then(settled)))).toEqual(
      before.map(settled),
    );
    expect(await lab.sandbox.spawn(['pgrep', '-cf', 'dhcp-range']).ended).toMatchObject({
      stdout: '0\n',
    });
  },
);

test.for(['auto', 'c-lbsr'])(
  'under %s a gateway is reached round a ring of one-way links, with a key',
  async (protocol) => {
    const lab = await openLab(oneWayRing(4));
    const [a, , c] = lab.nodes;
    await addUplink(lab, c, 1);
    await shareUplink(c);
    const settings = { mesh: { protocol }, ...lab.keyed(['ab'.repeat(32)]) };
    await Promise.all(
      lab.nodes.map((node) => node.startDaemon({ ...settings, ...(node === c && GATEWAY) })),
    );
    await eventually(() => seenAs(a)).toBe('198.51.100.1');
    expect((await a.manetctl('routes')).stdout).toMatch(/TUNNELLED TO\n0.0.0.0\/0 +\S+ \(c\)/);
  },
);

test.for(['pabr', 'c-lbsr'])(
  'under %s a node of 0.1.0 relays to a gateway, and another takes over when it dies',
  async (protocol) => {
    const lab = await openLab(chain(4));
    const [a, b, c, d] = lab.nodes;
    b.program = (await buildRelease()).manetd;
    for (const [index, node] of [c, d].entries())
      await addUplink(lab, node, index + 1).then(() => shareUplink(node));
    await a.startDaemon({ mesh: { protocol }, olsr: { gateway: d.address } });
    await b.startDaemon({ mesh: { protocol } });
    await Promise.all([c, d].map((node) => node.startDaemon({ mesh: { protocol }, ...GATEWAY })));
    await eventually(() => seenAs(a)).toBe('198.51.100.2');
    await lab.cut(twoWay('c', 'd'));
    await eventually(() => seenAs(a)).toBe('198.51.100.1');
  },
);

test('names follow a change, also on a node that was out of reach, and none leaves .mesh', async () => {
  const lab = await openLab(chain(4));
  const [a, b, c, d] = lab.nodes;
  const named = (name) => ({ mesh: { name }, olsr: QUICK });
  await Promise.all(
    ['Old', 'www.example.org', '避難所', 'D'].map((name, at) =>
      lab.nodes[at].startDaemon(named(name)),
    ),
  );
  const lines = (first) =>
    [
      `${a.address} ${first}`,
      `${b.address} www-example-org.mesh`,
      `${c.address} xn--8ou724hi9d.mesh 避難所.mesh`,
    ].join('\n');
  await eventually(() => hostsOf(d)).toBe(`${lines('old.mesh')}\n${d.address} d.mesh\n`);

  await lab.cut(twoWay('c', 'd'));
  await a.daemon.stop();
  await a.startDaemon(named('Shelter North'));
  await eventually(() => hostsOf(c)).toContain('shelter-north.mesh');
  await lab.connect(twoWay('c', 'd'));
  await eventually(() => hostsOf(d)).toContain(lines('shelter-north.mesh'));

  await reload(d, named('shelter north'));
  const numbered = (node) => `shelter-north-${node.address.replaceAll('.', '-')}.mesh`;
  await eventually(() => hostsOf(b)).toBe(
    `${lines(`${numbered(a)} shelter-north.mesh`)}\n${d.address} ${numbered(d)}\n`,
  );
  for (const node of [a, d])
    await eventually(async () => (await node.manetctl('status')).stdout).toContain(
      `this node is ${numbered(node)}`,
    );

  const file = scratchFile('hosts', '127.0.0.1 localhost\n');
  await b.manetctl('hosts', '--write', file);
  const resolve = `mount --bind ${file} /etc/hosts; getent hosts 避難所.mesh; ping -c1 -W5 ${numbered(d)}`;
  expect(await b.sh(resolve)).toMatch(new RegExp(`^${c.address} .*1 received`, 's'));
  await b.manetctl('hosts', '--erase', file);
  expect(readFileSync(file, 'utf8')).toBe('127.0.0.1 localhost\n');
});

test("clients are served beside the node's own dnsmasq, kept out of its uplink, and moved when subnets clash", async () => {
  const lab = await openLab(chain(2));
  const [a, b] = lab.nodes;
  const [phone] = [await addPhone(lab, a), await addPhone(lab, b)];
  await addInternet(lab, a);
  const theirs = a.spawn([
    'dnsmasq',
    '-dRh',
    '-C/dev/null',
    '-9',
    '--dhcp-range=198.51.100.50,198.51.100.60',
    '--host-record=own.test,192.0.2.1',
  ]);
  await eventually(() => theirs.stderr).toContain('started');
  await Promise.all([a.startDaemon(SERVING), b.startDaemon()]);
  const first = await phone.connect();
  await eventually(() => phone.lookUp('b')).toBe(b.address);
  expect(await a.sh('busybox nslookup -type=a own.test 127.0.0.1')).toContain('192.0.2.1');
  expect(await phone.get('http://198.51.100.254/')).toBe('ECONNREFUSED\n');
  for (const url of ['/metrics', '/netjson/graph', '/map/paths'])
    expect(await phone.get(`http://start.mesh${url}`)).toMatch(/^404/);
  expect(await phone.get('http://start.mesh:8698/')).toBe('ECONNREFUSED\n');

  const { subnet } = (await statusOf(a)).clients;
  await reload(b, { clients: { interface: 'eth1', subnet } });
  await eventually(() => warningsOf(a).join()).toContain(`${subnet} is taken, so the clients move`);
  await a.sh('nft flush ruleset');
  await a.daemon.stop('SIGKILL');
  await a.startDaemon(SERVING);
  // A restarted node takes its first choice again, until it hears of the clash.
  const networkOf = (address) => address?.split('.', 3);
  const served = async () => networkOf((await statusOf(a)).clients?.subnet);
  await eventually(async () => (await served()) ?? networkOf(first)).not.toEqual(networkOf(first));
  await eventually(() => phone.connect().then(networkOf)).toEqual(await served());
  await eventually(() => phone.lookUp('b.mesh')).toBe(b.address);

  await a.daemon.stop('SIGKILL');
  await a.startDaemon();
  const leftovers =
    'nft list tables | grep clients; ip -4 -o address show eth1; pgrep -f [n]ode1.sock.leases';
  await eventually(async () => (await a.spawn(['sh', '-c', leftovers]).ended).stdout).toBe('');
});

test('a missing dnsmasq is named with its cure, and routing goes on', async () => {
  const lab = await openLab(chain(2));
  const [a, b] = lab.nodes;
  await addPhone(lab, a);
  // The daemon's /usr/sbin has all but dnsmasq.
  const hidden = `mkdir /run/sbin; cp -a /usr/sbin/nft /run/sbin; mount --bind /run/sbin /usr/sbin; exec "$@"`;
  await Promise.all([a.startDaemon(SERVING, ['sh', '-ec', hidden, 'sh']), b.startDaemon()]);
  await eventually(() => warningsOf(a)).toEqual([
    'dnsmasq is not installed, so clients are not served; run: sudo apt install dnsmasq-base',
  ]);
  expect((await a.manetctl('doctor')).stdout).toContain('sudo apt install dnsmasq-base');
  await lab.converge();
});

test('with no Internet a phone is led to the start page, stays, and follows a service', async () => {
  const lab = await openLab(chain(3));
  const [a, b, c] = lab.nodes;
  const phone = await addPhone(lab, a);
  const offering = (node, name, ...services) => {
    node.configure({ mesh: { name } });
    const lines = services.map((service) => `service = ${JSON.stringify(service)}\n`);
    writeFileSync(lab.sandbox.hostPath(node.configFile), `[services]\n${lines.join('')}`, {
      flag: 'a',
    });
    node.spawn([node.program, '--config', node.configFile]);
  };
  await a.startDaemon({ mesh: { name: 'Main gate' }, ...SERVING });
  offering(b, 'First aid', `${HOSTILE} javascript:alert(1)`, 'Voice chat mumble://first-aid.mesh');
  offering(c, '避難所', 'Notice board 掲示板 http://避難所.mesh:8080/#news');
  c.spawn(webServer(8080));
  await phone.connect();
  await eventually(() => phone.get('http://start.mesh/')).toMatch(
    /Notice board.*At 避難所.*Voice chat/s,
  );
  expect(await phone.get('http://captive.apple.com/hotspot-detect.html')).toMatch(/^302/);

  // Chromium runs on the phone, and so uses its routes and its name server.
  const launcher = scratchFile('chromium');
  const enter = `nsenter --target ${lab.sandbox.initPid} --mount nsenter --net=/run/netns/${phone.name} unshare --mount`;
  const resolver = `mount --bind /run/${phone.name}.resolv /etc/resolv.conf; exec /usr/bin/chromium "$@"`;
  writeFileSync(
    launcher,
    `#!/bin/sh\nexec ${enter} sh -ec 'mount -t proc proc /proc; ${resolver}' sh "$@"\n`,
    { mode: 0o755 },
  );
  const browser = await chromium.launch({
    executablePath: launcher,
    env: { PATH: process.env.PATH },
  });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 390, height: 780 } });
  const shoot = (name) =>
    process.env.SHOTS && page.screenshot({ path: `${process.env.SHOTS}/${name}.png` });
  await page.goto('http://connectivitycheck.gstatic.com/generate_204');
  expect(page.url()).toBe('http://start.mesh/');
  await shoot('start');
  expect(await page.locator('li strong').allInnerTexts()).toContain(HOSTILE);
  expect(await page.locator('li a strong').allInnerTexts()).toEqual(['Notice board 掲示板']);

  await page.getByText('Stay on this network').click();
  await eventually(() => phone.get('http://connectivitycheck.gstatic.com/generate_204')).toBe(
    '204 ',
  );
  expect(await phone.get('http://captive.apple.com/')).toContain('<BODY>Success</BODY>');
  await page.getByText('Map', { exact: true }).click();
  await eventually(async () => (await drawing(page)).nodes).toEqual([
    'First aid',
    'Main gate',
    '避難所',
  ]);
  await shoot('map');
  await page.getByText('Back').click();
  await page.getByText('Notice board').click();
  await eventually(() => page.locator('body').innerText()).toMatch(/seen as 172/);
});
