import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseConfig } from '../../../daemon/config/config.ts';
import { applyChanges, undoChanges } from '../../../daemon/manetctl/setup/marked-edits.ts';
import { projectFile } from '../../support/files.ts';

const apply = (bytes, changes) => applyChanges('f', bytes, new Map(Object.entries(changes)));
const CHANGES = { 'mesh.interface': 'wlan1', 'radio.country': 'JP', 'radio.ssid': '防災; "a" #\\' };
const OWN = '; 設定\n[Mesh]\nInterface = "eth0" ; mine\n\n[log]\nlevel = warn\n';

test.each([
  ['the shipped file', readFileSync(projectFile('config/manetd.conf'))],
  ['an empty file', Buffer.of()],
  ['CRLF and a byte-order mark', Buffer.from(`\uFEFF${OWN.replaceAll('\n', '\r\n')}`)],
  ['UTF-16', Buffer.from(`\uFEFF${OWN}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\uFEFF${OWN}`, 'utf16le').swap16()],
  ['Shift_JIS', Buffer.concat([Buffer.of(0x3b, 0x95, 0x5c, 0x85, 0x0a), Buffer.from(OWN)])],
])('%s is changed once, and restored byte for byte', (_, original) => {
  const changed = apply(original, CHANGES);
  expect(parseConfig('f', changed).radio).toMatchObject({
    interface: 'wlan1',
    country: 'JP',
    ssid: CHANGES['radio.ssid'],
  });
  expect(apply(changed, CHANGES)).toEqual(changed);
  const again = apply(changed, { 'mesh.interface': 'wlan2', 'radio.channel': '6' });
  expect(undoChanges('f', again)).toEqual(original);
});

test('a file without a last line ending gets one', () => {
  const changed = apply(Buffer.from('[mesh]\ninterface = eth0'), CHANGES);
  expect(undoChanges('f', changed).toString()).toBe('[mesh]\ninterface = eth0\n');
});

test('undoing keeps what the user has written since', () => {
  const edited = apply(Buffer.from(OWN), CHANGES)
    .toString()
    .replace(/^interface = wlan1.*/m, 'interface = wlan5')
    .replace(/^country.*/m, 'country = GB');
  expect(parseConfig('f', undoChanges('f', Buffer.from(edited)))).toMatchObject({
    radio: { interface: 'wlan5', country: 'GB', ssid: 'manetd' },
    logLevel: 'warn',
  });
});

test('a setting that may be repeated does not keep another from coming back', () => {
  const file = '[mesh]\nprotocol = olsr\n[services]\nservice = a http://a\nservice = b http://b\n';
  const changed = applyChanges('f', Buffer.from(file), new Map([['mesh.protocol', 'pabr']]));
  expect(undoChanges('f', changed).toString()).toBe(file);
});
