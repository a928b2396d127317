import { truncateSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { formatCsv } from '../../../daemon/manetctl/csv.ts';
import { readRecordings } from '../../../daemon/manetctl/report/read.ts';
import { scratchFile } from '../../support/files.ts';
import { at, drillOf, opening, pings, recording } from '../../support/recordings.ts';

const NOON = '2026-05-01T12:00:00.000Z';
const EPOCH = '1970-01-01T00:00:09.000Z';

describe('clocks', () => {
  test('are tied together by pings, through a third node and in either direction', async () => {
    // 2 began 10 s after 1, and 3 began 5 s after 2.
    const { runs, problems, outages } = await drillOf(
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

  test('that drift apart by two seconds in a day are followed', async () => {
    const stamps = Array.from({ length: 24 }, (_, hour) => {
      return { type: 'clock', t: hour * 3_600_000, run: 2, theirs: hour * 3_600_090 };
    });
    const late = recording([
      ...opening(2, NOON),
      { type: 'mark', t: 23 * 3_600_090, text: 'late' },
    ]);
    const { phases } = await drillOf(recording([...opening(1, NOON), ...stamps]), late);
    expect(phases[1].startS).toBeCloseTo(23 * 3600, 1);
  });

  test("without pings fall back on the node's own, with a warning", async () => {
    const { runs, problems } = await drillOf(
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

test('a node that wakes in 1970, alone, does not stretch the report over decades', async () => {
  const stop = { type: 'stop', t: 60_000 };
  const { runs } = await drillOf(
    recording([...opening(1, NOON), stop, ...opening(1, EPOCH, 11), stop]),
    recording([...opening(2, '2031-01-01T00:00:00.000Z'), stop]),
  );
  expect(runs.map(({ startS, placedBy }) => [startS, placedBy])).toEqual([
    [0, 'reference'],
    [60, 'a guess'],
    [120, 'a guess'],
  ]);
});

test('one lost ping is no outage, and time without a recording is none either', async () => {
  const { outages, pairs } = await drillOf(
    recording([...opening(1, NOON), pings(0, 2, 'xx.x..xx'), pings(60_000, 2, 'xxx.')]),
  );
  expect(outages.map(({ startS, endS, isCutOff }) => [startS, endS, isCutOff])).toEqual([
    [0, 0.75, true],
    [2.75, 3.5, true],
    [60, 61.25, true],
  ]);
  expect(pairs).toMatchObject([{ sent: 12, lost: 8, medianMs: 2 }]);
});

test('marks make phases, and the same mark from two nodes makes one', async () => {
  const sample = (t, controlBytes) => ({
    type: 'sample',
    t,
    controlBytes,
    controlPackets: 0,
    load: null,
  });
  const { phases } = await drillOf(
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

test("a recording node speaks for its own links, and hearsay for the others'", async () => {
  const link = (from, to) => [at(from), at(to), 1, false];
  const links = (t, scope, ...some) => ({ type: 'links', t, scope, links: some });
  const { frames } = await drillOf(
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
  expect(frames).toEqual([
    { atS: 0, links: [link(3, 4), link(2, 3)] },
    { atS: 4, links: [link(3, 4)] },
  ]);
});

describe('bad input', () => {
  test('is reported by file and line, and the rest is used', async () => {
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
    const { problems, pairs } = await drillOf(damaged, foreign, newer, empty, missing);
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

  test('a wrong time costs its own line, and a damaged start no line of its run', async () => {
    const file = recording([
      ...opening(1, NOON),
      pings(9_000_000, 2, 'xx'),
      pings(20_000, 2, '..'),
      '{"type":"start","form',
      opening(1, NOON)[1],
      pings(0, 2, '.xx.'),
    ]);
    const { problems, outages, pairs } = await drillOf(file);
    expect(problems.map((problem) => problem.slice(file.length, file.length + 8))).toEqual([
      ':3: its ',
      ':5: the ',
      ': no pin',
    ]);
    expect(pairs).toMatchObject([{ sent: 6, lost: 2 }]);
    expect(outages).toMatchObject([{ startS: 20.75, endS: 21.75 }]);
  });

  test('a file with no line end in 600 MB is merely foreign', { tags: 'slow' }, async () => {
    const file = recording([]);
    truncateSync(file, 600e6);
    expect((await readRecordings([file])).problems).toEqual([
      expect.stringContaining(':1: this is not'),
    ]);
  });

  test('a file full of damage gets a count, and two copies of a run count once', async () => {
    const lines = [...opening(1, NOON), pings(0, 2, '..')];
    const files = [recording(lines.slice(0, 2)), recording([...lines, ...Array(25).fill('?')])];
    const { runs, problems } = await readRecordings(files);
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
