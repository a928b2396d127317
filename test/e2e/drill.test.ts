import { existsSync, readdirSync, readFileSync, renameSync, truncateSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { newKey } from '../../daemon/manetctl/keygen.ts';
import { drillSettings } from '../../scripts/lab/rehearsal.ts';
import { chain } from '../../scripts/lab/topologies.ts';
import { topologyOf, twoWay } from '../../scripts/lab/topology.ts';
import { buildPrograms } from '../../scripts/outdoors/programs.ts';
import { Rig } from '../../scripts/outdoors/rig.ts';
import { buildRelease } from '../../scripts/released.ts';
import { shell } from '../../scripts/shell.ts';
import { planned, protocolsOf } from '../support/drill.ts';
import { eventually, logOf, openLab, QUICK, reload } from '../support/lab.ts';

async function drillLab(topology, prepare = () => {}) {
  const lab = await openLab(topology);
  const settings = { ...drillSettings(lab), olsr: QUICK };
  await Promise.all(
    lab.nodes.map(async (node) => node.startDaemon({ ...settings, ...(await prepare(node, lab)) })),
  );
  return { lab, settings };
}

async function giveDisk(lab, { recordings }, size) {
  const script = `mkdir ${recordings}; mount -t tmpfs -o size=${size} card ${recordings}`;
  await lab.sandbox.spawn(['sh', '-ec', script]).output();
}

const onePhase = (duration, ...flows) =>
  planned(`[phase test]\nprotocol = pabr\nsettle = 1s\nduration = ${duration}
    ${flows.map((flow) => `flow = ${flow}`).join('\n')}`);

test('with the leader killed and the mesh cut, each node goes back by itself, and is collected from later', async () => {
  const { lab, settings } = await drillLab(chain(5));
  const [a, b, c, d, e] = lab.nodes;
  await lab.converge();
  const drill = onePhase(
    '10s',
    'udp b -> c 100kbit/s',
    'udp a -> b 100kbit/s',
    'udp d -> e 100kbit/s',
  );
  const running = drill.start(a);
  await eventually(() => protocolsOf(lab.nodes)).toEqual(Array(5).fill('pabr'));
  await Promise.all([a.daemon.stop('SIGKILL'), running.stop('SIGKILL'), lab.cut(twoWay('c', 'd'))]);
  await eventually(() => protocolsOf([b, c, d, e])).toEqual(Array(4).fill('auto'));

  const first = await drill.collect(b);
  expect(first).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('3 recordings still out there'),
  });
  expect(first.stderr).toMatch(/\(d\), \S+ \(e\): no recording/);
  expect(drill.flows().map(({ note }) => note)).toEqual([
    '',
    'only one end has recorded it',
    'not recorded',
  ]);
  const report = readFileSync(`${drill.output}/drill-flows.csv`, 'utf8');

  // As if the fetching of one had broken off.
  const file = `${drill.output}/${drill.recordings().find((name) => name.startsWith(c.address))}`;
  const whole = readFileSync(file, 'utf8');
  truncateSync(file, 700);
  renameSync(file, `${file}.part`);
  await Promise.all([lab.connect(twoWay('c', 'd')), a.startDaemon(settings)]);
  await lab.converge();
  const second = await drill.collect(e);
  expect(second.stderr).toMatch(/\(a\): the recording breaks off: it may have died/);
  expect(drill.recordings()).toHaveLength(5);
  expect(readFileSync(file, 'utf8')).toBe(whole);
  expect(Number(drill.flows()[2].mbit_s)).toBeCloseTo(0.1, 1);
  expect(readFileSync(`${drill.output}/earlier-1/drill-flows.csv`, 'utf8')).toBe(report);
  expect((await drill.start(a).ended).stderr).toContain('has results already');
});

test('a second drill is refused, a restart leaves it, a reload does not, and any node stops it', async () => {
  const { lab, settings } = await drillLab(chain(3));
  const [a, b, c] = lab.nodes;
  await lab.converge();
  const drill = onePhase('10min', 'tcp a -> c 100kbit/s');
  const running = drill.start(a);
  await eventually(() => protocolsOf(lab.nodes)).toEqual(['pabr', 'pabr', 'pabr']);
  expect(await onePhase('5s').start(c).ended).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`a drill that ${a.address} (a) leads is running`),
  });
  await eventually(async () => (await c.manetctl('drill', 'status')).stdout).toMatch(
    /"test": measuring.*(has joined.*){3}/s,
  );
  await reload(b, { ...settings, mesh: { protocol: 'olsr' } });
  await reload(b, { ...settings, mesh: { protocol: 'no such' } });

  // Its neighbours give it the order again, word for word.
  await c.daemon.stop();
  await c.startDaemon(settings);
  await eventually(async () => (await c.query({ command: 'drill-status' })).state).toBe('running');
  expect((await c.manetctl('drill', 'stop')).code).toBe(0);
  expect(logOf(c).filter(({ msg }) => /drill/.test(msg))).toEqual([]);
  await eventually(() => protocolsOf(lab.nodes)).toEqual(['auto', 'olsr', 'auto']);
  const { code, stderr } = await running.ended;
  expect(code).toBe(0);
  expect(stderr).toMatch(/\(c\): not the whole drill: its manetd was stopped/);
});

test('nodes that take no part are named and left alone, and one of 0.1.0 relays for the rest', async () => {
  const { manetd } = await buildRelease();
  const star = topologyOf(...['ab', 'bc', 'ad', 'ae', 'af'].map(([x, y]) => twoWay(x, y)));
  const { lab } = await drillLab(star, async (node, lab) => {
    if (node.name === 'b') node.program = manetd;
    if (node.name === 'f') await giveDisk(lab, node, '100k');
    return {
      b: { drill: {} },
      d: { drill: { remote: 'off' } },
      e: lab.keyed([newKey()], node.name),
    }[node.name];
  });
  const [a, , c, d, e, f] = lab.nodes;
  await eventually(async () =>
    Object.keys((await a.query({ command: 'status' })).names),
  ).toHaveLength(5);

  const wrong = onePhase('3s', 'udp a -> d 1Mbit/s');
  const refused = await wrong.check(a);
  expect(refused).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('plan.ini:5: "d" is not ready'),
  });
  expect(refused.stdout).toMatch(
    /b +knows no drills.*c +ready.*d +has "remote = off".*has another key.*f +has no room.*\(b\) takes no part. During "test" it has no route/s,
  );

  const drill = planned(
    '[phase test]\nprotocol = olsr\nsettle = 8s\nduration = 4s\nflow = udp a -> c 200kbit/s',
  );
  const running = drill.start(a);
  await eventually(() => protocolsOf([a, c])).toEqual(['olsr', 'olsr']);
  expect(await protocolsOf([d, e, f])).toEqual(['auto', 'auto', 'auto']);
  expect((await running.ended).code).toBe(0);
  expect(Number(drill.flows()[0].mbit_s)).toBeCloseTo(0.2, 1);
  expect([d, e].filter((node) => existsSync(lab.sandbox.hostPath(node.recordings)))).toEqual([]);
});

test('a node whose disk fills is named in the report', async () => {
  const { lab } = await drillLab(chain(3), (node, lab) => giveDisk(lab, node, '2m'));
  const [a, , c] = lab.nodes;
  const inLab = (script) => lab.sandbox.spawn(['sh', '-c', script]).ended;
  await lab.converge();
  const drill = onePhase('5s', 'udp a -> b 100kbit/s');
  const running = drill.start(a);
  await eventually(() => protocolsOf([c])).toEqual(['pabr']);
  // A file's last page has room of its own, which this uses up.
  await inLab(`cd ${c.recordings}; for file in *.jsonl; do
    yes '' | head -c $((4096 - $(stat -c %s $file) % 4096)) >>$file; done; cat /dev/zero >filler`);
  expect((await running.ended).stderr).toMatch(
    /\(c\): the recording breaks off: cannot write .*ENOSPC/,
  );
  expect(Number(drill.flows()[0].mbit_s)).toBeCloseTo(0.1, 1);
});

test('a drill completes on a fading channel, and what has walked out of reach is collected later', async () => {
  const at = (x, ...more) => [{ atS: 0, x, y: 0 }, ...more];
  // From when the walking starts, d is far away for a while.
  const away = [
    [1, 2000],
    [45, 2000],
    [46, 300],
  ].map(([atS, x]) => ({ atS, x, y: 0 }));
  const places = { a: at(0), b: at(100), c: at(200), d: at(300, ...away) };
  const stations = Object.entries(places).map(([name, waypoints]) => ({ name, waypoints }));
  const { lab, channel } = await Rig.open(await buildPrograms(), { seed: 1, stations });
  onTestFinished(() => lab.close());
  await lab.startDaemons(drillSettings(lab));
  await lab.converge();
  const [a] = lab.nodes;
  const drill = onePhase('5s', 'voice a <-> c');
  const running = drill.start(a);
  await eventually(() => protocolsOf(lab.nodes)).toEqual(Array(4).fill('pabr'));
  channel.startWalking();
  expect((await running.ended).code).toBe(0);
  expect(Number(drill.flows()[0].mbit_s)).toBeGreaterThan(0.02);
  await lab.converge();
  await eventually(() => drill.collect(a).then(drill.recordings)).toHaveLength(4);
});

test('the lab rehearses a plan whose nodes it does not have', async () => {
  const drill = onePhase('2s', 'udp 10.77.0.1 -> Shelter North 100kbit/s');
  const output = await shell(
    'node --import tsx scripts/lab/main.ts diamond --drill "$1" --output "$2"',
    drill.plan,
    drill.output,
  );
  expect(output).toMatch(/stands for Shelter North.*The phase "test" carried 0\.\d+ Mbit/s);
  expect(readdirSync(drill.output)).toContain('drill.html');
});
