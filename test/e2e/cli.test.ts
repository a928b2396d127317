import { describe, expect, test } from 'vitest';
import { MANETCTL, MANETD } from '../../scripts/lab/node.ts';
import { chain, diamond } from '../../scripts/lab/topologies.ts';
import { startUdp } from '../../scripts/lab/traffic.ts';
import { waitFor } from '../../scripts/lab/wait.ts';
import { eventually, openLab, runningLab, script } from '../support/lab.ts';

const loneNode = async () => (await openLab(chain(1))).nodes[0];

/** One line, and so no stack trace. */
async function expectRefusal(process, code, pattern) {
  const outcome = await process.ended;
  expect(outcome).toMatchObject({ code, stderr: expect.stringMatching(pattern) });
  expect(outcome.stderr.trimEnd().split('\n')).toHaveLength(1);
}

describe('manetd', () => {
  test('--check, --version and --help', async () => {
    const node = await loneNode();
    node.configure();
    const run = (...args) => node.spawn([MANETD, ...args]).output();
    expect(await run('--check', '--config', node.configFile)).toBe(`${node.configFile} is valid\n`);
    expect(await run('--version')).toMatch(/^manetd \d+\.\d+\.\d+\n$/);
    expect(await run('--help')).toContain('--config FILE');
  });

  test('a wrong call or configuration exits 2', async () => {
    const node = await loneNode();
    await node.sh(`printf '[mesh]\\ninterface = mesh0\\nprotocol = \\033[2J\\n' >/run/bad.conf`);
    const run = (...args) => node.spawn([MANETD, ...args]);
    await expectRefusal(
      run('-c', '/run/bad.conf'),
      2,
      /^manetd: \/run\/bad.conf:3: \[mesh\] protocol cannot be "\\u\{1b\}\[2J"; allowed: auto/,
    );
    await expectRefusal(
      run('-c', '/run/none.conf'),
      2,
      /cannot read \/run\/none.conf: there is no such file/,
    );
    await expectRefusal(run('--confg', 'x'), 2, /Unknown option '--confg' \(see manetd --help\)/);
  });

  test.each([
    ['net_admin', /no permission to change routes: run manetd as root/],
    ['net_bind_service', /no permission to use UDP port 698: run manetd as root/],
  ])('without the capability %s it says so', async (capability, pattern) => {
    const node = await loneNode();
    node.configure();
    await expectRefusal(
      node.spawn([
        'setpriv',
        `--bounding-set=-${capability}`,
        `--inh-caps=-all`,
        MANETD,
        '-c',
        node.configFile,
      ]),
      1,
      pattern,
    );
  });

  test("a busy port is refused, be it another program's or another manetd's", async () => {
    const node = await loneNode();
    node.configure();
    const holder = script(
      node,
      `require('dgram').createSocket({ type: 'udp4', reuseAddr: true }).bind(698, () => console.log('bound'))`,
    );
    await waitFor('the port to be taken', () => holder.stdout);
    await expectRefusal(
      node.spawn([MANETD, '-c', node.configFile]),
      1,
      /UDP port 698 is in use: stop the other/,
    );

    await holder.stop();
    await node.startDaemon();
    await expectRefusal(node.spawn([MANETD, '-c', node.configFile]), 1, /UDP port 698 is in use/);
    node.configure({ mesh: { protocol: 'pabr' } });
    await expectRefusal(node.spawn([MANETD, '-c', node.configFile]), 1, /port 6981 is in use/);
    expect(await node.query({ command: 'status' })).toMatchObject({ protocol: 'auto' });
  });
});

describe('manetctl', () => {
  test('says when the daemon is not running, and exits 2 on a wrong call', async () => {
    const node = await loneNode();
    const run = (...args) => node.spawn([MANETCTL, ...args]);
    await expectRefusal(
      run('status'),
      1,
      /^manetctl: manetd is not running .*\/run\/manetd\/manetd.sock.*systemctl start manetd/,
    );
    await expectRefusal(run('rotes'), 2, /unknown command 'rotes'.*routes/);
    await expectRefusal(run('routes', '10.0.0.256'), 2, /Give an IPv4 address/);
    for (const command of ['status', 'neighbors', 'routes', 'paths', 'topology', 'load']) {
      expect(await run(command, '--help').output()).toMatch(
        new RegExp(`Usage: manetctl ${command}.*--json`, 's'),
      );
    }
  });

  test('shows tables to people and JSON to programs', async () => {
    const lab = await runningLab(diamond());
    const [a, b, , d] = lab.nodes;
    const show = async (...args) => (await a.manetctl(...args)).stdout;
    const json = async (...args) => JSON.parse(await show(...args, '--json'));
    await startUdp(b, d);
    await eventually(() => show('routes', d.address)).toMatch(
      /^10.0.0.4 \(d\) is 2 hops away.*\n10.0.0.2 \(b\) mesh0 +2.00 +\d{3,} +0\n10.0.0.3 \(c\) mesh0 +2.00 +0 +0\n.*UDP +10.0.0.3 \(c\) mesh0 +least UDP traffic.*TCP +10.0.0.3 \(c\) mesh0 +equal TCP sessions/s,
    );

    expect(await show('status')).toMatch(
      /^Health +good\nNeighbours +2\nRoutes +3\n.*Load from +nftables.*mesh0 +up +10.0.0.1 +1500/s,
    );
    expect(await show('neighbors')).toMatch(
      /\n10.0.0.2 +b +10.0.0.2 +mesh0 +symmetric +both ways( +1.00){3} +3 +yes/,
    );
    expect((await show('routes')).split('\n').slice(0, 2)).toEqual([
      'DESTINATION  NODE          HOPS  COST  UDP VIA             TCP VIA             MAIN VIA',
      '10.0.0.2     10.0.0.2 (b)     1  1.00  10.0.0.2 (b) mesh0  10.0.0.2 (b) mesh0  10.0.0.2 (b) mesh0',
    ]);
    expect(await show('topology')).toContain('\n10.0.0.4 (d)  10.0.0.2 (b) 10.0.0.3 (c)\n');
    expect(await show('load')).toMatch(/\n10.0.0.1 \(this node\) +a +\d{3,} +0 +0 +0\n/);

    const via = { nextHop: '10.0.0.3', interface: 'mesh0' };
    expect(await json('status')).toMatchObject({ address: '10.0.0.1', neighbors: 2, routes: 3 });
    expect((await json('neighbors')).neighbors[1]).toMatchObject({
      address: '10.0.0.3',
      twoHopNeighbors: ['10.0.0.4'],
    });
    expect((await json('routes')).routes[2]).toEqual({
      destination: '10.0.0.4/32',
      node: '10.0.0.4',
      hops: 2,
      cost: 2,
      tables: { all: via, udp: via, tcp: via },
    });
    expect((await json('topology')).links).toHaveLength(8);
    expect((await json('paths')).paths).toEqual([]);
    expect(await json('load')).toMatchObject({
      loadRule: 'next-hop',
      measurement: { source: 'nftables', cannotSee: [] },
    });
  });
});
