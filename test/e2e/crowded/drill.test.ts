import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { drillSettings } from '../../../scripts/lab/rehearsal.ts';
import { topologyOf, twoWay } from '../../../scripts/lab/topology.ts';
import { measureFlow } from '../../../scripts/lab/traffic.ts';
import { planned, protocolsOf, withClock } from '../../support/drill.ts';
import { countFrames, eventually, openLab } from '../../support/lab.ts';
import { openPage, rowsOf } from '../../support/web.ts';

/** A tree, so that every protocol takes the same paths. */
const TREE = topologyOf(
  ...['ab', 'bc', 'cd', 'ce', 'ef', 'fg', 'eh', 'hi', 'ij'].map(([x, y]) => twoWay(x, y)),
);

test('ten nodes with clocks hours apart run three protocols, and measure what iperf3 does', async () => {
  const lab = await openLab(TREE);
  const [a, d, g, j] = [...'adgj'].map((name) => lab.node(name));
  const settings = drillSettings(lab);
  await Promise.all(
    lab.nodes.map((node, index) =>
      node.startDaemon(settings, withClock(`${index % 2 ? '+' : '-'}${3 * index}h`)),
    ),
  );
  await lab.converge();
  // Each flow has a relay that it alone fills.
  await lab.node('b').sh('tc qdisc add dev mesh0 root tbf rate 2mbit burst 4k latency 30ms');
  await lab.node('i').sh('tc qdisc add dev mesh0 root tbf rate 1mbit burst 4k latency 30ms');
  const drill = planned(`[drill]
    settle = 6s
    duration = 8s
    flow = tcp a -> d
    flow = udp j -> ${lab.node('h').address} 1.2Mbit/s
    flow = voice g <-> e
    [phase plain]
    protocol = olsr
    [phase steered]
    protocol = pd-olsr
    [phase On demand]
    protocol = pabr`);
  const files = () =>
    lab.nodes.map((node) => readFileSync(lab.sandbox.hostPath(node.configFile), 'utf8'));
  const before = files();

  const running = drill.start(g);
  for (const protocol of ['olsr', 'pd-olsr', 'pabr'])
    await eventually(() => protocolsOf(lab.nodes)).toEqual(Array(10).fill(protocol));
  const { code, stdout, stderr } = await running.ended;
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).toMatch(
    /3 phases on 10 nodes: 49 s.*phase 3 of 3, "On demand": measuring.*did best/s,
  );
  expect(await protocolsOf(lab.nodes)).toEqual(Array(10).fill('auto'));
  expect(files()).toEqual(before);
  expect(drill.recordings()).toHaveLength(10);

  await lab.converge();
  const mbpsOf = ({ bytes, seconds }) => (8 * bytes) / 1e6 / seconds;
  const [tcp, udp] = await Promise.all([
    measureFlow(a, d, ['--time', '8']).then(mbpsOf),
    measureFlow(j, lab.node('h'), [
      '--time',
      '8',
      '--udp',
      '--length',
      '1000',
      '--bitrate',
      '1.2M',
    ]).then(mbpsOf),
  ]);
  const flows = drill.flows();
  expect(flows.map(({ phase, kind }) => `${phase} ${kind}`)).toEqual(
    ['plain', 'steered', 'On demand'].flatMap((phase) =>
      ['tcp', 'udp', 'voice'].map((kind) => `${phase} ${kind}`),
    ),
  );
  for (const flow of flows) {
    const expected = { tcp, udp, voice: 0.064 }[flow.kind];
    expect(Math.abs(flow.mbit_s / expected - 1), JSON.stringify({ flow, expected })).toBeLessThan(
      0.1,
    );
    expect(flow.delay_ms).not.toBe('');
    if (flow.kind !== 'udp') continue;
    // A fifth does not fit, and the rest waits in the relay's queue.
    expect(Number(flow.loss_percent)).toBeGreaterThan(12);
    expect(Number(flow.delay_ms)).toBeGreaterThan(20);
  }

  const page = await openPage(pathToFileURL(`${drill.output}/drill.html`).href);
  expect(await page.locator('h1 ~ div').first().innerText()).toMatch(/did best[^]*noise/);
  expect(await rowsOf(page, '#flows')).toHaveLength(10);
  const [headings] = await rowsOf(page, '#phases');
  expect(headings.slice(-3)).toEqual(['plain', 'steered', 'On demand']);
  if (process.env.SHOTS)
    await page.screenshot({ path: `${process.env.SHOTS}/drill.png`, fullPage: true });

  // Nothing of the drill stays on the air.
  const frames = await countFrames(lab, 'udp dport 6986');
  await measureFlow(a, d, ['--time', '9', '--bitrate', '10K']);
  expect(await frames()).toBe(0);
});
