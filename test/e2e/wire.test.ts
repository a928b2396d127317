import { expect, test } from 'vitest';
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

test('tshark finds nothing wrong in what we send, and reads it as we do', async () => {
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
  await lab.startDaemons({ olsr: { ...QUICK, load_rule: 'path-sum', announce: '192.168.0.0/24' } });
  await lab.converge();
  await startUdp(lab.node('a'), lab.node('d'));
  await dumpcap.output();

  const file = lab.sandbox.hostPath('/run/air.pcap');
  const { ours, theirs } = readBothWays(file);
  expect([ours.length, typesIn(ours)]).toEqual([400, [1, 2, 3, 4, 160]]);
  expect(ours).toEqual(theirs);
  expect(
    tshark(file, '-Y', '_ws.malformed || _ws.expert.severity >= warning || udp.srcport != 698'),
  ).toBe('');
});
