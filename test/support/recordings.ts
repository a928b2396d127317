import { readFileSync } from 'node:fs';
import { makeTables } from '../../daemon/manetctl/report/report.ts';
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

/** With all its outages, and its CSV files by the ending of their names. */
export function drillOf(...recordings) {
  const page = scratchFile('report.html');
  const outages = [];
  const { drill, problems } = makeTables(recordings, page, { outage: (one) => outages.push(one) });
  const csv = (ending) => readFileSync(page.replace('.html', ending), 'utf8');
  return { ...drill, problems, outages, csv };
}
