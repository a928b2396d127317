import { analyse } from '../../daemon/manetctl/report/analyse.ts';
import { readRecordings } from '../../daemon/manetctl/report/read.ts';
import { scratchFile } from './files.ts';

export const at = (number) => `10.0.0.${number}`;

/** The lines with which a run begins. Its id is its node's number, unless one is given. */
export const opening = (node, time, run = node) => [
  { type: 'start', format: 'manetd-recording', version: 1, manetd: '0.1.0', run, t: 0, time },
  { type: 'node', t: 0, address: at(node), protocol: 'auto' },
];

/** One ping every half second: a dot is answered in 2 ms, and an x is lost. */
export const pings = (t, to, pattern) => ({
  type: 'pings',
  t,
  afterMs: [...pattern].map((_, round) => 500 * round),
  rttMs: { [at(to)]: [...pattern].map((fate) => (fate === 'x' ? null : 2)) },
});

/** A line that is text already is written as it is. */
export const recording = (lines, name = 'node.jsonl') =>
  scratchFile(
    name,
    lines.map((line) => (typeof line === 'string' ? line : JSON.stringify(line))).join('\n'),
  );

export async function drillOf(...files) {
  const { runs, problems } = await readRecordings(files);
  return analyse(runs, problems);
}
