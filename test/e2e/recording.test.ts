import { appendFileSync, copyFileSync, readFileSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { TokenFile } from '../../daemon/config/token-file.ts';
import { MANETCTL } from '../../scripts/lab/node.ts';
import { chain } from '../../scripts/lab/topologies.ts';
import { twoWay } from '../../scripts/lab/topology.ts';
import { shell } from '../../scripts/shell.ts';
import { withClock } from '../support/drill.ts';
import { scratchFile } from '../support/files.ts';
import {
  eventually,
  openLab,
  QUICK,
  reload,
  runningLab,
  script,
  warningsOf,
} from '../support/lab.ts';
import { drawing, HOSTILE, openPage, rowsOf } from '../support/web.ts';

const statusOf = (node) => node.query({ command: 'record-status' });

test("a drill's report has its outages within a second, although the clocks are hours apart", async ({
  annotate,
}) => {
  const lab = await openLab(chain(4));
  const [a, b, c, d] = lab.nodes;
  const settings = { olsr: { hello_interval: '100ms', tc_interval: '500ms' } };
  const offsets = ['+0h', '+3h', '-7h', '+30h'];
  await Promise.all(
    lab.nodes.map((node, index) => node.startDaemon(settings, withClock(offsets[index]))),
  );
  await lab.converge();
  for (const node of lab.nodes) expect((await node.manetctl('record', 'start')).code).toBe(0);

  const times = [];
  const mark = (node, text) =>
    node.query({
      command: 'record-mark',
      text,
      token: new TokenFile(lab.sandbox.hostPath(node.socket)).read(),
    });
  /** The pauses are the drill itself. */
  const step = async (action, pauseMs) => {
    const beforeMs = Date.now();
    await action();
    times.push([beforeMs, Date.now()]);
    await sleep(pauseMs);
  };
  await sleep(3000);
  await mark(b, 'cut');
  await step(() => lab.cut(twoWay('b', 'c')), 5000);
  await step(() => lab.connect(twoWay('b', 'c')), 5000);
  await mark(d, HOSTILE);
  const { file } = await statusOf(d);
  await step(() => Promise.all([d.daemon.stop('SIGKILL'), lab.cut(twoWay('c', 'd'))]), 3000);
  appendFileSync(lab.sandbox.hostPath(file), '{"type":"pings","t":12');
  await d.startDaemon(settings, withClock('-200h'));
  await step(() => lab.connect(twoWay('c', 'd')), 6000);

  const files = [];
  for (const node of lab.nodes) {
    const stopped = JSON.parse((await node.manetctl('--json', 'record', 'stop')).stdout);
    files.push(scratchFile(`${node.name}.jsonl`));
    copyFileSync(lab.sandbox.hostPath(stopped.file), files.at(-1));
  }
  const page = scratchFile('drill.html');
  const report = JSON.parse(
    await shell('"$@"', MANETCTL, '--json', 'report', '-o', page, ...files),
  );
  expect(report.problems).toEqual([expect.stringMatching(/d\.jsonl:\d+: the line is cut short/)]);
  expect(report.runs.map(({ clockAheadS }) => Math.round(clockAheadS) / 3600 + 0)).toEqual([
    0, 3, -7, 30, -200,
  ]);

  const errorS = (atS, [earliestMs, latestMs]) => {
    const atMs = Date.parse(report.startTime) + 1000 * atS;
    return Math.max(0, earliestMs - atMs, atMs - latestMs) / 1000;
  };
  const outages = report.outages
    .filter(({ isCutOff }) => !isCutOff)
    .map(({ from, to, startS, endS }) => {
      const isCut = errorS(startS, times[0]) < errorS(startS, times[2]);
      const [start, end] = isCut ? times : times.slice(2);
      const pair = `${isCut ? 'cut' : 'kill'} ${report.names[from]}${report.names[to]}`;
      return { pair, worstS: Math.max(errorS(startS, start), errorS(endS, end)) };
    });
  await annotate(`the worst error is ${Math.max(...outages.map(({ worstS }) => worstS))} s`);
  expect(outages.map(({ pair }) => pair).sort()).toEqual([
    ...['ac', 'ad', 'bc', 'bd', 'ca', 'cb', 'da', 'db'].map((pair) => `cut ${pair}`),
    ...['ad', 'bd', 'cd'].map((pair) => `kill ${pair}`),
  ]);
  expect(outages.filter(({ worstS }) => worstS > 1)).toEqual([]);

  const phasesCsv = readFileSync(page.replace('.html', '-phases.csv'), 'utf8');
  expect(phasesCsv).toContain(`,"'${HOSTILE.replace('"', '""')}",auto,`);
  const browser = await openPage(pathToFileURL(page).href, { width: 1000, height: 800 });
  expect((await rowsOf(browser, '#phases'))[0]).toEqual([
    '',
    'Before the first mark',
    'cut',
    HOSTILE,
  ]);
  expect((await rowsOf(browser, '#matrix'))[1]).toEqual([
    'a',
    '–',
    '100%',
    ...[c, d].map(() => expect.stringMatching(/^\d\d\.\d%$/)),
  ]);
  expect(await rowsOf(browser, '#outages')).toHaveLength(1 + report.outages.length);
  for (const chart of ['loss', 'delay', 'overhead', 'churn']) {
    expect(await browser.locator(`#${chart} rect`).count()).toBeGreaterThan(0);
  }
  const linksAt = async (timeMs) => {
    await browser.fill('#time', String(Math.floor((timeMs - Date.parse(report.startTime)) / 1000)));
    return (await drawing(browser)).links;
  };
  expect(await linksAt(times[0][0])).toEqual(['a-b', 'b-c', 'c-d']);
  expect(await linksAt(times[1][0])).toEqual(['a-b', 'c-d']);
  expect(await statusOf(a)).toMatchObject({ recording: false });
});

test('only root may record, a recording outlasts a restart, and it ends at its size', async () => {
  const lab = await runningLab(chain(2));
  const [a] = lab.nodes;
  const refusal = async (...args) => (await a.manetctl('record', ...args)).stderr;
  const outsider = script(
    a,
    `process.setgroups([]); process.setgid(65534); process.setuid(65534);
     try { require('fs').readFileSync('${a.socket}.token') } catch ({ code }) { console.log(code) }
     require('net').connect('${a.socket}').end('{"command":"record-start","token":"","nodes":[]}').pipe(process.stdout)`,
  );
  expect(await outsider.output()).toMatch(/^EACCES\n.*only root and the group manetd/);
  expect(await refusal('mark', 'early')).toContain('not recording');
  expect(await refusal('start', 'nobody')).toContain('no node is known by that name');
  await reload(a, { olsr: QUICK, record: { directory: '/proc/none' } });
  expect(await refusal('start')).toContain('cannot record in /proc/none');

  const settings = { olsr: QUICK, record: { max_size: '10kB' } };
  await reload(a, settings);
  expect((await a.manetctl('record', 'start', 'b')).stdout).toMatch(
    /Recording +on[^]*Pinged +10.0.0.2 \(b\)/,
  );
  expect(await refusal('start')).toContain('already recording');
  const { file } = await statusOf(a);
  settings.record.directory = '/run/elsewhere';
  await reload(a, settings);
  await a.daemon.stop();
  await a.startDaemon(settings);
  expect(await refusal('start')).toContain('already recording');
  expect(await statusOf(a)).toMatchObject({ recording: true, file, nodes: ['10.0.0.2'] });

  const token = new TokenFile(lab.sandbox.hostPath(a.socket)).read();
  const mark = () => a.query({ command: 'record-mark', token, text: 'x'.repeat(200) });
  await Promise.allSettled(Array.from({ length: 25 }, mark));
  await Promise.allSettled(Array.from({ length: 25 }, mark));
  await eventually(() => statusOf(a)).toMatchObject({
    recording: false,
    problem: expect.stringContaining('max_size'),
  });
  expect(warningsOf(a)).toEqual([expect.stringContaining('has ended at "max_size"')]);
  expect(statSync(lab.sandbox.hostPath(file)).size).toSatisfy(
    (size) => size > 9700 && size <= 10_000,
  );
  expect(await a.sh(`find ${a.recordings} /run/elsewhere -type f | wc -l`)).toBe('1\n');
});

test('a full disk is reported, and what waited is written when there is room', async () => {
  const lab = await openLab(chain(1));
  const [a] = lab.nodes;
  const inLab = (command) => lab.sandbox.spawn(['sh', '-c', command]).ended;
  await inLab(`mkdir ${a.recordings}; mount -t tmpfs -o size=16k card ${a.recordings}`);
  await a.startDaemon();
  await a.manetctl('record', 'start');
  await inLab(`head -c 20000 /dev/zero >${a.recordings}/filler`);
  const token = new TokenFile(lab.sandbox.hostPath(a.socket)).read();
  for (let count = 0; count < 25; count++)
    await a.query({ command: 'record-mark', token, text: 'x'.repeat(200) });
  expect(await statusOf(a)).toMatchObject({
    recording: true,
    problem: expect.stringContaining('ENOSPC'),
  });

  await inLab(`rm ${a.recordings}/filler`);
  const { file, problem } = await a.query({ command: 'record-stop', token });
  const lines = readFileSync(lab.sandbox.hostPath(file), 'utf8').trim().split('\n');
  expect(problem).toBeNull();
  expect(lines.filter((line) => JSON.parse(line).type === 'mark')).toHaveLength(25);
});
