import { chmodSync, chownSync, readFileSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LogLimiter } from '../../../daemon/base/log-limiter.ts';
import { readKeys } from '../../../daemon/config/key-file.ts';
import { writeKeyFile } from '../../../daemon/manetctl/keygen.ts';
import { scratchFile } from '../../support/files.ts';

const KEY = '0123456789abcdef'.repeat(4);

function read(content, mode = 0o600) {
  const file = scratchFile('mesh.key', content);
  chmodSync(file, mode);
  return readKeys(file).map((key) => key.toString('hex'));
}

test.each([
  KEY,
  `\uFEFF# 新しい鍵\r\n  ${KEY.toUpperCase()} ; May\r\n\r\n`,
  Buffer.from(`\uFEFF${KEY}\r\n`, 'utf16le'),
])('a key file is read as people save it (%#)', (content) => {
  expect(read(content)).toEqual([KEY]);
});

test.each([
  ['', 0o600, 'has 0 keys'],
  [`${KEY}\n`.repeat(5), 0o600, 'has 5 keys; allowed: 1 to 4'],
  [`${KEY}\n${KEY}0`, 0o600, 'mesh.key:2: a key is a line of 64 hex digits'],
  [KEY, 0o604, 'others have access to it: run "chmod o='],
])('a bad key file is refused, and never quoted (%#)', (content, mode, message) => {
  expect(() => read(content, mode)).toThrow(message);
  expect(() => read(content, mode)).not.toThrow('0123456789');
});

test("another group's key file is refused", (context) => {
  context.skip(process.getuid() !== 0, 'only root can give a file away');
  const file = scratchFile('mesh.key', KEY);
  chmodSync(file, 0o640);
  chownSync(file, 0, 4242);
  expect(() => readKeys(file)).toThrow('another group has access');
});

test('keygen makes a private file with a new key, and replaces none', () => {
  const [file, other] = [scratchFile('a.key'), scratchFile('b.key')];
  [file, other].forEach(writeKeyFile);
  expect(readKeys(file)).not.toEqual(readKeys(other));
  expect(statSync(file).mode & 0o037).toBe(0);
  const before = readFileSync(file);
  expect(() => writeKeyFile(file)).toThrow('exists, and is kept');
  expect(readFileSync(file)).toEqual(before);
});

test('the log limits a repeated line and a torrent of different ones, and says so', () => {
  const limiter = new LogLimiter();
  const passing = (count, line) =>
    Array.from({ length: count }, (_, index) => limiter.pass(line(index), 0)).filter(Boolean);
  expect(passing(100, () => 'flap')).toHaveLength(10);
  expect(limiter.pass('news', 0)).toBe('news (earlier lines left out: 90)');
  expect(passing(5000, String)).toHaveLength(489);
  expect(limiter.pass('flap', 60_000)).toMatch(/^flap/);
});
