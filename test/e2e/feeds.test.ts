import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { offerMap } from '../../scripts/lab/map-relay.ts';
import { readNetJson } from '../../scripts/lab/netjson.ts';
import { chain } from '../../scripts/lab/topologies.ts';
import { oneWay, topologyOf, twoWay } from '../../scripts/lab/topology.ts';
import { projectFile, scratchFile } from '../support/files.ts';
import {
  eventually,
  logOf,
  openLab,
  QUICK,
  reload,
  runningLab,
  script,
  warningsOf,
} from '../support/lab.ts';
import { HOSTILE, promtool } from '../support/web.ts';

const textAt = async (url) => (await fetch(url)).text();

test('NetJSON has what it requires, and a saved graph gives the lab its topology back', async () => {
  const lab = await runningLab(chain(3));
  await lab.connect(oneWay('c', 'a'));
  const url = await offerMap(lab.sandbox, lab.node('a'));
  const sorted = ({ links }) => links.map(({ from, to, loss }) => `${from}${to} ${loss}`).sort();
  const saved = async () =>
    readNetJson(scratchFile('saved.json', await textAt(`${url}netjson/graph`)));
  await eventually(async () => sorted(await saved())).toEqual(
    sorted(topologyOf(twoWay('a', 'b'), twoWay('b', 'c'), oneWay('c', 'a'))),
  );

  const heading = {
    protocol: 'auto',
    version: expect.any(String),
    metric: 'etx',
    router_id: '10.0.0.1',
  };
  expect(JSON.parse(await textAt(`${url}netjson/graph`))).toMatchObject({
    ...heading,
    type: 'NetworkGraph',
    nodes: expect.arrayContaining([{ id: '10.0.0.3', label: 'c' }]),
    links: expect.arrayContaining([
      expect.objectContaining({ source: '10.0.0.1', target: '10.0.0.2', cost: 1 }),
    ]),
  });
  expect(JSON.parse(await textAt(`${url}netjson/routes`))).toMatchObject({
    ...heading,
    type: 'NetworkRoutes',
    routes: [
      { destination: '10.0.0.2/32', next: '10.0.0.2', device: 'mesh0', cost: 1 },
      { destination: '10.0.0.3/32', next: '10.0.0.2', device: 'mesh0', cost: 2 },
    ],
  });
  expect((await fetch(`${url}metrics`, { method: 'POST' })).status).toBe(405);
  expect((await fetch(`${url}..%2fmanetd.cjs`)).status).toBe(404);
});

test('promtool accepts the metrics of each engine, with a hostile host name in them', async () => {
  const lab = await openLab(chain(2));
  const [a, b] = lab.nodes;
  const setHostName = 'printf "%s\\033[2J" "$0" >/proc/sys/kernel/hostname; exec "$@"';
  const keyed = lab.keyed(['ab'.repeat(32)]);
  await b.startDaemon({ ...keyed, mesh: { name: '' } }, [
    'unshare',
    '--uts',
    'sh',
    '-c',
    setHostName,
    HOSTILE,
  ]);
  await a.startDaemon(keyed);
  const url = `${await offerMap(lab.sandbox, a)}metrics`;
  const check = async (input) => execFileSync(await promtool(), ['check', 'metrics'], { input });

  await eventually(() => textAt(url)).toContain(
    String.raw`manetd_link_cost{neighbor="10.0.0.2",name="=<img src=x onerror=alert(1)></script>\"\\\\u{1b}[2J",interface="mesh0"} 1`,
  );
  const metrics = await textAt(url);
  await check(metrics);
  expect(metrics.match(/^(?!# |manetd_|$).*/gm)).toBeNull();
  expect(metrics).toMatch(/^manetd_control_bytes_total [1-9]/m);
  expect((await a.manetctl('neighbors')).stdout).toContain(`${HOSTILE}\\u{1b}[2J`);

  await reload(a, { mesh: { protocol: 'pabr' } });
  await eventually(() => textAt(url)).toContain('protocol="pabr"');
  await check(await textAt(url));
});

test("slow readers get the whole of the map's script", async () => {
  const lab = await runningLab(chain(1));
  const { port } = new URL(await offerMap(lab.sandbox, lab.node('a')));
  const whole = readFileSync(projectFile('dist/web/map.js'), 'latin1');
  const isWhole = async (_, pauseMs) => {
    const socket = connect(Number(port), '127.0.0.1').setEncoding('latin1');
    socket.write('GET /map.js HTTP/1.1\r\n\r\n');
    let received = '';
    for await (const piece of socket) received += await sleep(pauseMs, piece);
    return received.endsWith(whole);
  };
  for (let round = 0; round < 10; round++) {
    expect(await Promise.all(Array.from({ length: 8 }, isWhole))).not.toContain(false);
  }
});

test('a busy port is a warning, and a reload moves or closes the map', async () => {
  const lab = await openLab(chain(2));
  const [a, b] = lab.nodes;
  const listening = () => a.sh('ss -Hltn | tr -s " " | cut -d " " -f 4');
  const squatter = script(a, 'require("net").createServer().listen(8698, "127.0.0.1")');
  await eventually(listening).toBe('127.0.0.1:8698\n');
  await Promise.all([a.startDaemon(), b.startDaemon()]);
  await lab.converge();
  expect(warningsOf(a)).toEqual([
    expect.stringContaining('cannot serve the map on 127.0.0.1:8698 (EADDRINUSE)'),
  ]);
  await squatter.stop();

  await reload(a, { web: { listen: '0.0.0.0:8080' } });
  await eventually(listening).toBe('0.0.0.0:8080\n');
  await reload(a, { web: { listen: 'off' } });
  await eventually(listening).toBe('');
  expect(logOf(a).filter(({ msg }) => msg.includes('interface mesh0 is up'))).toHaveLength(1);
});

test('slow, greedy and many clients lock nobody out, and the routing goes on', async () => {
  const lab = await runningLab(chain(3), { olsr: QUICK });
  const [, b] = lab.nodes;
  const crowd = script(
    b,
    `const requests = ['', 'GET / HT', 'GET /map.js HTTP/1.1\\r\\nHost: b\\r\\n\\r\\n', 'x'.repeat(1e5),
       'GET /map/state HTTP/1.1\\r\\nHost: b\\r\\n\\r\\n'.repeat(2000)];
     let count = 0;
     const timer = setInterval(() => {
       for (const request of requests) require('net').connect(8698, '127.0.0.1').on('error', () => {}).write(request);
       if (++count === 300) clearInterval(timer), console.log('sent');
     }, 10);
     setTimeout(process.exit, 100_000);`,
  );
  await eventually(() => crowd.stdout).toContain('sent');
  const url = await offerMap(lab.sandbox, b);
  await eventually(() => textAt(`${url}metrics`)).toContain('manetd_routes 2');
  const lines = lab.nodes.flatMap(logOf).map(({ msg }) => msg);
  expect(lines.filter((line) => /is down|does not answer/.test(line))).toEqual([]);
  expect(warningsOf(b)).toEqual([]);
});
