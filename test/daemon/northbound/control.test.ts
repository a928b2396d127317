import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { query } from '../../../daemon/manetctl/client.ts';
import { formatJson } from '../../../daemon/manetctl/show.ts';
import { formatTable } from '../../../daemon/manetctl/table.ts';
import { answer } from '../../../daemon/northbound/control/answers.ts';
import { ControlServer } from '../../../daemon/northbound/control/server.ts';
import { EventFeed } from '../../../daemon/northbound/events.ts';
import { chain } from '../../../scripts/lab/topologies.ts';
import { scratchFile } from '../../support/files.ts';
import { converged } from '../../support/olsr.ts';

async function listen(path = scratchFile('control.sock'), events = new EventFeed()) {
  const { reports } = converged(chain(3), { load: false }).node('a').engine;
  const view = { protocol: 'olsr', reports, interfaces: { status: [] }, meter: undefined };
  const server = await ControlServer.listen(path, (line, client) =>
    answer(line, client, { view, events, services: {} }),
  );
  onTestFinished(() => server.close());
  return path;
}

test.each([
  '',
  'status',
  'null\n',
  '{"command":"reboot"}\n',
  '{"command":"route"}\n',
  'x'.repeat(5000),
])('a bad request gets an error, and the server goes on (%#)', async (request) => {
  const path = await listen();
  expect(JSON.parse(await text(connect(path).end(request))).error).toMatch(/^bad request/);
  expect(await query(path, { command: 'status' })).toMatchObject({ neighbors: 1, routes: 2 });
});

test('a silent client holds up no other', async () => {
  const path = await listen();
  const silent = connect(path);
  await once(silent, 'connect');
  expect(await query(path, { command: 'route', destination: '10.0.0.3' })).toMatchObject({
    hops: 2,
  });
  silent.destroy();
});

test('a watcher is forgotten when it goes or falls behind, and not when it has only shut its half', async () => {
  const events = new EventFeed();
  const path = await listen(undefined, events);
  const [gone, halfShut] = [connect(path), connect({ path, allowHalfOpen: true })];
  gone.write('{"command":"watch"}\n');
  halfShut.end('{"command":"watch"}\n');
  await Promise.all([once(gone, 'data'), once(halfShut, 'data')]);
  gone.destroy();
  await expect.poll(() => events.listeners.size).toBe(1);
  events.log('info', 'news');
  expect(String(await once(halfShut, 'data'))).toContain('news');

  halfShut.pause();
  for (let count = 0; count < 1000; count++) events.log('info', 'x'.repeat(1000));
  await expect.poll(() => events.listeners.size).toBe(0);
  halfShut.destroy();
});

test('JSON for the terminal has no raw control character, and means the same', () => {
  const name = '\x1b\x9b2J\u202e\u{e0001}é';
  expect(formatJson(name)).toMatch(/^[ -~]+é"$/);
  expect(JSON.parse(formatJson(name))).toBe(name);
});

test('what cannot be answered is explained', async () => {
  const path = await listen();
  await expect(query(path, { command: 'route', destination: '10.9.9.9' })).rejects.toThrow(
    'no mesh route to 10.9.9.9',
  );
  await expect(query(path, { command: 'load' })).rejects.toThrow(
    'protocol = olsr does not measure load',
  );
});

test('neither a live socket nor another file is replaced', async () => {
  await expect(listen(await listen())).rejects.toThrow('another daemon is listening');
  const file = scratchFile('notes', 'keep me');
  await expect(listen(file)).rejects.toThrow('exists and is not a socket');
  expect(readFileSync(file, 'utf8')).toBe('keep me');
});

test('a directory that cannot be made is an error, and not an endless wait', async () => {
  await expect(listen('/proc/none/deeper/control.sock')).rejects.toThrow('(ENOENT)');
});

test("another program's socket is recognised", async () => {
  const path = scratchFile('other.sock');
  const other = createServer((client) => client.once('data', () => client.end('hello\n')));
  await once(other.listen(path), 'listening');
  onTestFinished(() => void other.close());
  await expect(query(path, { command: 'status' })).rejects.toThrow('gave no manetd answer');
});

test('tables align numbers to the right, and show control characters as text', () => {
  expect(
    formatTable([
      ['NAME', 'HOPS'],
      ['a', 1],
      ['\x1b[2J', null],
    ]).split('\n'),
  ).toEqual(['NAME       HOPS', 'a             1', '\\u{1b}[2J     -']);
});
