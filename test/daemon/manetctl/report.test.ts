import { copyFileSync, mkdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { formatCsv } from '../../../daemon/manetctl/csv.ts';
import { quantile } from '../../../daemon/model/quantile.ts';
import { writeDrill } from '../../../scripts/bench/made-up-drill.ts';
import { scratchFile } from '../../support/files.ts';
import { at, drillOf, opening, pings, recording } from '../../support/recordings.ts';

const NOON = '2026-05-01T12:00:00.000Z';
const EPOCH = '1970-01-01T00:00:09.000Z';

describe('clocks', () => {
  test('are tied together by pings, through a third node and in either direction', () => {
    // 2 began 10 s after 1, and 3 began 5 s after 2.
    const { runs, problems, outages } = drillOf(
      recording([...opening(1, NOON), { type: 'clock', t: 12_000, run: 2, theirs: 2000 }]),
      recording([...opening(2, EPOCH), { type: 'stop', t: 20_000 }]),
      recording([
        ...opening(3, '2026-05-01T15:00:15.000Z'),
        { type: 'clock', t: 1900, run: 2, theirs: 6000 },
        { type: 'clock', t: 3000, run: 2, theirs: 8000 },
        pings(0, 1, '..xxx..'),
      ]),
    );
    expect(problems).toEqual([]);
    expect(runs.map(({ startS }) => startS)).toEqual([0, 10, 15]);
    expect(runs[2].clockAheadS).toBe(3 * 3600);
    expect(outages).toEqual([
      { from: at(3), to: at(1), startS: 15.75, endS: 17.25, isCutOff: false },
    ]);
  });

  test('that drift apart by two seconds in a day are followed', () => {
    const stamps = Array.from({ length: 24 }, (_, hour) => {
      return { type: 'clock', t: hour * 3_600_000, run: 2, theirs: hour * 3_600_090 };
    });
    const late = recording([
      ...opening(2, NOON),
      { type: 'mark', t: 23 * 3_600_090, text: 'late' },
    ]);
    const { phases } = drillOf(recording([...opening(1, NOON), ...stamps]), late);
    expect(phases[1].startS).toBeCloseTo(23 * 3600, 1);
  });

  test("without pings fall back on the node's own, with a warning", () => {
    const { runs, problems } = drillOf(
      recording([...opening(1, NOON), { type: 'clock', t: 0, run: 2, theirs: 0 }]),
      recording([...opening(2, EPOCH), ...opening(2, '1970-01-01T00:01:09.000Z', 22)]),
      recording(opening(3, '2026-05-01T12:00:30.000Z')),
    );
    expect(runs.map(({ startS }) => startS)).toEqual([0, 0, 60, 30]);
    expect(problems).toEqual([
      expect.stringContaining("placed by its node's clock"),
      expect.stringContaining('placed by its own clock'),
    ]);
  });
});

test('a node that wakes in 1970, alone, does not stretch the report over decades', () => {
  const stop = { type: 'stop', t: 60_000 };
  const { runs } = drillOf(
    recording([...opening(1, NOON), stop, ...opening(1, EPOCH, 11), stop]),
    recording([...opening(2, '2031-01-01T00:00:00.000Z'), stop]),
  );
  expect(runs.map(({ startS, placedBy }) => [startS, placedBy])).toEqual([
    [0, 'reference'],
    [60, 'a guess'],
    [120, 'a guess'],
  ]);
});

test('one lost ping is no outage, and time without a recording is none either', () => {
  const { outages, pairs } = drillOf(
    recording([...opening(1, NOON), pings(0, 2, 'xx.x..xx'), pings(60_000, 2, 'xxx.')]),
  );
  expect(outages.map(({ startS, endS, isCutOff }) => [startS, endS, isCutOff])).toEqual([
    [0, 0.75, true],
    [2.75, 3.5, true],
    [60, 61.25, true],
  ]);
  expect(pairs).toMatchObject([{ sent: 12, lost: 8, medianMs: 2 }]);
});

test('marks make phases, and the same mark from two nodes makes one', () => {
  const sample = (t, controlBytes) => ({
    type: 'sample',
    t,
    controlBytes,
    controlPackets: 0,
    load: null,
  });
  const { phases } = drillOf(
    recording([
      ...opening(1, NOON),
      ...[sample(0, 500), sample(5000, 1000), sample(10_000, 1050)],
      { type: 'mark', t: 5000, text: 'pabr' },
      { type: 'node', t: 5200, address: at(1), protocol: 'pabr' },
      { type: 'route', t: 6000, destination: '10.0.0.2/32', udp: null, tcp: null },
      pings(0, 2, '..........xxxx......'),
    ]),
    recording(
      [...opening(2, NOON), { type: 'mark', t: 7000, text: 'pabr' }].filter(
        ({ type }) => type !== 'node',
      ),
    ),
  );
  expect(phases).toMatchObject([
    { mark: null, protocols: ['auto'], sent: 10, lost: 0, routeChanges: 0, controlBytesPerS: 100 },
    {
      mark: 'pabr',
      protocols: ['pabr'],
      lost: 4,
      outageS: 1.75,
      routeChanges: 1,
      controlBytesPerS: 10,
    },
  ]);
});

test("a recording node speaks for its own links, and hearsay for the others'", () => {
  const link = (from, to) => [at(from), at(to), 1, false];
  const links = (t, scope, ...some) => ({ type: 'links', t, scope, links: some });
  const { frames, nodes } = drillOf(
    recording([
      ...opening(1, NOON),
      links(0, 'others', link(2, 3), link(3, 4)),
      { type: 'stop', t: 9000 },
    ]),
    recording([
      ...opening(2, NOON),
      links(0, 'own', link(2, 3)),
      links(4000, 'own'),
      links(4000, 'others'),
      { type: 'stop', t: 9000 },
    ]),
  );
  const named = ([source, target, cost, oneWay]) => [nodes[source], nodes[target], cost, !!oneWay];
  expect(frames.map((frame) => ({ ...frame, links: frame.links.map(named) }))).toEqual([
    { atS: 0, links: [link(3, 4), link(2, 3)] },
    { atS: 4, links: [link(3, 4)] },
  ]);
});

test('a directory stands for the recordings in it and in its folders', () => {
  const directory = dirname(recording([...opening(1, NOON), pings(0, 2, '..')], 'a.jsonl'));
  mkdirSync(`${directory}/stick`);
  copyFileSync(recording(opening(2, NOON)), `${directory}/stick/B.JSONL`);
  for (const other of ['notes.txt', '._a.jsonl']) writeFileSync(`${directory}/${other}`, '?');
  const empty = dirname(scratchFile('none'));
  const { runs, problems } = drillOf(directory, empty);
  expect(runs.map(({ node }) => node)).toEqual([at(1), at(2)]);
  expect(problems).toEqual([
    `${empty}: it holds no *.jsonl file`,
    expect.stringContaining('no ping'),
  ]);
});

test('CSV files begin with a byte order mark if, and only if, they need one', () => {
  const firstOf = (name) => {
    const names = { type: 'names', t: 0, names: { [at(1)]: name } };
    return drillOf(recording([...opening(1, NOON), names, pings(0, 2, '..')])).csv('.csv')[0];
  };
  expect([firstOf('避難所'), firstOf('shelter')]).toEqual(['\uFEFF', 't']);
});

test('a drill whose rows are sorted on the disk has them all, in order', { tags: 'slow' }, () => {
  const files = writeDrill(dirname(scratchFile('none')), 8, 4);
  const { csv, pairs, routeChanges, problems } = drillOf(...files);
  const times = csv('-routes.csv').trim().split('\n').slice(1).map(parseFloat);
  expect([problems, times.length, routeChanges.total]).toEqual([[], 8 * 2879, 8 * 2879]);
  expect(times).toEqual([...times].sort((a, b) => a - b));

  const lines = readFileSync(files[0], 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const trips = lines.flatMap(({ rttMs }) => rttMs?.[at(2)] ?? []);
  const answered = trips.filter((ms) => ms !== null);
  expect(pairs[0]).toMatchObject({
    sent: trips.length,
    lost: trips.length - answered.length,
    medianMs: quantile(answered, 0.5),
  });
});

describe('bad input', () => {
  test('is reported by file and line, and the rest is used', () => {
    const damaged = recording([
      ...opening(1, NOON),
      '{"type":"pings","t":0,"afterMs":[0,5',
      '\0\0\0\0',
      { type: 'mark', t: 'soon', text: 'x' },
      { type: 'from-a-later-release', t: 1 },
      pings(0, 2, '..'),
      '{"type":"sto',
    ]);
    const foreign = recording(['{"type":"NetworkGraph"}', 'more', 'and more']);
    const newer = recording([{ ...opening(1, NOON)[0], version: 2 }, pings(0, 2, 'xx')]);
    const [empty, missing] = [recording([]), scratchFile('none')];
    const { problems, pairs } = drillOf(damaged, foreign, newer, empty, missing);
    expect(problems).toEqual([
      `${damaged}:3: the line is cut short or damaged, and is left out`,
      `${damaged}:4: the line is cut short or damaged, and is left out`,
      `${damaged}:5: t is wrong, and the line is left out`,
      `${damaged}:8: the line is cut short or damaged, and is left out`,
      `${foreign}:1: this is not a manetd recording, or its first line is damaged`,
      `${newer}:1: this is format version 2, which needs a newer manetctl`,
      `${empty}:1: the file is empty`,
      `${missing}: cannot be read (ENOENT)`,
    ]);
    expect(pairs).toMatchObject([{ sent: 2, lost: 0 }]);
  });

  test('a wrong time costs its own line, and a damaged start no line of its run', () => {
    const file = recording([
      ...opening(1, NOON),
      pings(9_000_000, 2, 'xx'),
      pings(20_000, 2, '..'),
      '{"type":"start","form',
      opening(1, NOON)[1],
      pings(0, 2, '.xx.'),
    ]);
    const { problems, outages, pairs } = drillOf(file);
    expect(problems.map((problem) => problem.slice(file.length, file.length + 8))).toEqual([
      ':3: its ',
      ':5: the ',
      ': no pin',
    ]);
    expect(pairs).toMatchObject([{ sent: 6, lost: 2 }]);
    expect(outages).toMatchObject([{ startS: 20.75, endS: 21.75 }]);
  });

  test('a file with no line end in 600 MB is merely foreign', { tags: 'slow' }, () => {
    const file = recording([]);
    truncateSync(file, 600e6);
    expect(drillOf(file).problems).toEqual([expect.stringContaining(':1: this is not')]);
  });

  test('a file in another form, or beyond the limit, is named with its cause', () => {
    const text = readFileSync(recording(opening(1, NOON)), 'utf8');
    const forms = [
      Buffer.from(`\uFEFF${text}`, 'utf16le'),
      gzipSync(text),
      text.replace('\n', '\r'),
      '',
    ];
    const files = forms.map((content) => scratchFile('node.jsonl', content));
    truncateSync(files[3], 5e9);
    expect(drillOf(...files, '/dev/zero').problems).toEqual(
      ['UTF-16', 'compressed', 'CR alone', 'limit of 4 GB', 'no file'].map((cause) =>
        expect.stringContaining(cause),
      ),
    );
  });

  test('a file full of damage gets a count, and two copies of a run count once', () => {
    const lines = [...opening(1, NOON), pings(0, 2, '..')];
    const files = [recording(lines.slice(0, 2)), recording([...lines, ...Array(25).fill('?')])];
    const { runs, problems } = drillOf(...files);
    expect(runs).toMatchObject([{ file: files[1] }]);
    expect(problems.slice(10)).toEqual([`${files[1]}: 15 more lines are damaged`]);
  });

  test('text stays text in CSV', () => {
    const cells = ['=1+1', ' @x', 'a;-2', 'say "hi", b', 'two\nlines', -1, null, NaN, '防災'];
    expect(formatCsv([cells])).toBe(
      `'=1+1,' @x,"a;'-2","say ""hi"", b",two\\u{a}lines,-1,,,防災\r\n`,
    );
  });
});
