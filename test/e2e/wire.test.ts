import { expect, test } from 'vitest';
import { parseAddress } from '../../protocols/core/address.ts';
import { PROBE_DEFAULTS } from '../../protocols/core/probing/parameters.ts';
import { seededRandom } from '../../protocols/core/random.ts';
import { createEngine } from '../../protocols/engines.ts';
import { OLSR_DEFAULTS } from '../../protocols/olsr/parameters.ts';
import { topologyOf, twoWay } from '../../scripts/lab/topology.ts';
import { startUdp } from '../../scripts/lab/traffic.ts';
import { waitFor } from '../../scripts/lab/wait.ts';
import { referenceFile } from '../support/files.ts';
import { openLab, QUICK } from '../support/lab.ts';
import { readBothWays, tshark, typesIn } from '../support/tshark.ts';

test.for([
  ['olsrd-rfc.pcap', 130, [1, 2, 3, 4]],
  ['olsrd-lq.pcap', 133, [3, 4, 130, 201, 202]],
])('we read %s as tshark does', ([name, count, types], context) => {
  const { ours, theirs } = readBothWays(referenceFile(context, `captures/${name}`));
  expect([ours.length, typesIn(ours)]).toEqual([count, types]);
  expect(ours).toEqual(theirs);
});

test("replaying olsrd's packets gives the topology that tshark shows in them", (context) => {
  const file = referenceFile(context, 'captures/olsrd-lq.pcap');
  const settings = { olsr: OLSR_DEFAULTS, probe: PROBE_DEFAULTS };
  const engine = createEngine('olsr', settings, seededRandom(1));
  // It takes the place of the node at which the packets were recorded.
  const address = parseAddress('10.77.0.1');
  engine.handle({ type: 'interface-up', interface: { name: 'mesh0', address, mtu: 1500 } }, 0);
  const fields = ['frame.time_relative', 'ip.src', 'udp.payload'].flatMap((name) => ['-e', name]);
  for (const line of tshark(file, '-Y', 'olsr', '-T', 'fields', ...fields)
    .trim()
    .split('\n')) {
    const [seconds, source, hex] = line.split('\t');
    const datagram = { source: parseAddress(source), payload: Buffer.from(hex, 'hex') };
    engine.handle({ type: 'datagram', interface: 'mesh0', port: 698, ...datagram }, 1000 * seconds);
  }

  const tcs = readBothWays(file)
    .theirs.flatMap(({ messages }) => messages)
    .filter(({ type }) => type === 202);
  const latest = new Map(tcs.map(({ originator, body: [, entries] }) => [originator, entries]));
  const expected = [...latest].sort().flatMap(([from, entries]) =>
    entries.map(([to, lq, nlq]) => ({
      from,
      to,
      cost: expect.closeTo(255 ** 2 / (lq * nlq), 1),
    })),
  );
  expect(latest.size).toBe(6);
  expect(engine.reports.topology().links).toEqual(expected);
});

test.each([
  ['etx', 'adaptive', [3, 4, 160, 161, 201, 202]],
  ['hop', 'rfc', [1, 2, 3, 4, 160]],
])(
  'tshark finds nothing wrong in what we send under %s, and reads it as we do',
  async (metric, timers, types) => {
    const lab = await openLab(
      topologyOf(twoWay('a', 'b'), twoWay('b', 'c'), twoWay('c', 'd', { channel: 1 })),
    );
    const dumpcap = lab.sandbox.spawn([
      'dumpcap',
      '-i',
      'air',
      '-f',
      'udp port 698',
      '-c',
      '400',
      '-w',
      '/run/air.pcap',
    ]);
    await waitFor('the capture to begin', () => dumpcap.stderr.includes('File:'));
    await lab.startDaemons({
      olsr: { ...QUICK, metric, timers, load_rule: 'path-sum', announce: '192.168.0.0/24' },
    });
    await lab.converge();
    await startUdp(lab.node('a'), lab.node('d'));
    await dumpcap.output();

    const file = lab.sandbox.hostPath('/run/air.pcap');
    const { ours, theirs } = readBothWays(file);
    // Whether a summary is needed depends on the order in which the daemons start.
    expect([ours.length, typesIn(ours).filter((type) => type !== 162)]).toEqual([400, types]);
    expect(ours).toEqual(theirs);
    expect(
      tshark(file, '-Y', '_ws.malformed || _ws.expert.severity >= warning || udp.srcport != 698'),
    ).toBe('');
  },
);
