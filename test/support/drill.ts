import { readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { MANETCTL } from '../../scripts/lab/node.ts';
import { scratchFile } from './files.ts';

/** The wall clock alone is wrong, as on a Pi with no battery. */
export const withClock = (offset) => [
  ...['env', 'LD_PRELOAD=/usr/$LIB/faketime/libfaketimeMT.so.1', `FAKETIME=${offset}`],
  ...['FAKETIME_DONT_FAKE_MONOTONIC=1', 'FAKETIME_FORCE_MONOTONIC_FIX=0'],
];

export const protocolsOf = (nodes) =>
  Promise.all(nodes.map(async (node) => (await node.query({ command: 'status' })).protocol));

/** A plan in a file, and a place for its results. */
export function planned(text) {
  const plan = scratchFile('plan.ini', text);
  const output = `${dirname(plan)}/results`;
  const on = (node, ...args) => node.spawn([MANETCTL, '--socket', node.socket, 'drill', ...args]);
  return {
    plan,
    output,
    check: (node) => on(node, 'check', plan).ended,
    start: (node) => on(node, 'run', plan, '--output', output),
    collect: (node) => on(node, 'collect', '--output', output).ended,
    recordings: () => readdirSync(output).filter((name) => name.endsWith('.jsonl')),
    flows() {
      const text = readFileSync(`${output}/drill-flows.csv`, 'utf8');
      const [headings, ...rows] = text
        .trim()
        .split('\r\n')
        .map((line) => line.split(','));
      return rows.map((row) => Object.fromEntries(headings.map((name, at) => [name, row[at]])));
    },
  };
}
