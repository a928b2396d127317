import { truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { review } from '../../../daemon/config/load.ts';
import { scratchFile } from '../../support/files.ts';

const reviewOf = (lines) => review('f', Buffer.from(`[mesh]\ninterface = wlan0\n${lines}`));

test.each([
  ['drill#2', 'drill#2', 'where manetd 0.1.0 reads "drill"'],
  ['a;b', 'a;b', 'where manetd 0.1.0 reads "a"'],
  ['drill#2 ; ours', 'drill#2', 'where manetd 0.1.0 reads "drill"'],
  ['Shelter #2', 'Shelter', 'and the rest as a comment'],
  [`${'x'.repeat(32)}#old`, 'x'.repeat(32), 'and the rest as a comment'],
  ['"Shelter #2" # ours', 'Shelter #2'],
  ['Shelter \\#2', 'Shelter #2'],
  ['drill ; ours', 'drill'],
  ['drill; ours', 'drill'],
])('ssid = %s is "%s"', (typed, read, doubt) => {
  const { config, warnings } = reviewOf(`[radio]\ncountry = JP\nssid = ${typed}`);
  expect(config.radio.ssid).toBe(read);
  expect(warnings).toEqual(
    doubt ? [expect.stringMatching(`^f:5: .radio. ssid is read as .*${doubt}`)] : [],
  );
});

test('a comment that touches any other value is one, as it always was', () => {
  const { config, warnings } = reviewOf('protocol=pabr#fast\n[record]\ndirectory=/mnt/usb#2');
  expect(config).toMatchObject({ protocol: 'pabr', record: { directory: '/mnt/usb' } });
  expect(warnings).toEqual([
    expect.stringContaining('f:5: [record] directory is read as "/mnt/usb"'),
  ]);
});

test.each([
  ['[olsr]\naccept = 10.0.0.0/8', '[olsr] accept does not hold for the routes'],
  ['prefix = 10.1.0.0/16\n[olsr]\naccept = 10.0.0.0/8'],
  ['protocol = olsr\n[olsr]\naccept = 10.0.0.0/8'],
  [
    'protocol = pabr\n[olsr]\naccept = 10.0.0.0/8',
    'does not hold for the routes that protocol = pabr seeks',
  ],
  ['protocol = pabr\n[olsr]\nwillingness = 0'],
  ['protocol = olsr\n[olsr]\nload_rule = path-sum', 'load_rule has no effect'],
  ['protocol = pd-olsr\n[discovery]\nrate = 5', 'rate has no effect'],
  ['protocol = lbsr\n[pabr]\nmax_hops = 5', '[pabr] max_hops has no effect'],
  ['protocol = lbsr\nradio_statistics = on', 'radio_statistics has no effect'],
  ['protocol = olsr\n[olsr]\ntimers = rfc\n[probe]\ntries = 5', 'with timers = rfc'],
  ['[pabr]\nmax_replies = 5', 'max_replies is capped at max_copies, which is 3'],
  ['[pabr]\nmax_copies = 2', 'max_copies caps max_replies, which is 3'],
  ['[olsr]\nuplink_check = 9.9.9.9', 'unless announce has 0.0.0.0/0'],
  ['[olsr]\nload_rule = path-sum\ntc_redundancy = mprs', 'sees only some of the paths'],
  ['[drill]\nremote = on', 'no effect without "key_file"'],
  ['[clients]\nssid = Mesh', 'no effect without "interface"'],
  ['protocol = c-lbsr\n[olsr]\nannounce = 0.0.0.0/0', undefined],
  ['[probe]\ntries = 60', 'only up to 100'],
])('%j is warned of with: %s', (lines, warning) => {
  expect(reviewOf(lines).warnings).toEqual(warning ? [expect.stringContaining(warning)] : []);
});

test('a country that does not exist is a flaw, with an example', () => {
  const flawOf = (code) => reviewOf(`[radio]\ncountry = ${code}`).flaw;
  expect(flawOf('xx')).toMatchObject({
    exitCode: 2,
    message: expect.stringMatching(/^f:4: .radio. country cannot be "XX".*such as JP/),
  });
  expect(['AD', 'jp', 'ZW'].map(flawOf)).toEqual([undefined, undefined, undefined]);
});

test('a huge file and an endless device are refused at the limit', () => {
  const huge = scratchFile('manetd.conf', '');
  truncateSync(huge, 600e6);
  for (const file of [huge, '/dev/zero']) {
    expect(() => review(file)).toThrow(`cannot read ${file}: it is larger than the limit of 1 MB`);
  }
});
