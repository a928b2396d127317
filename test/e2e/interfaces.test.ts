/** What the host tells an engine, from a real kernel. */
import { expect, test } from 'vitest';
import { cableAddress, cabledLab } from '../support/cable.ts';
import { projectFile } from '../support/files.ts';
import { eventually, script } from '../support/lab.ts';

async function listen(node, ...names) {
  const program = projectFile('test/support/print-events.ts');
  const listener = node.spawn([process.execPath, '--import', 'tsx', program, ...names]);
  const events = () =>
    listener.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  await eventually(() => listener.stderr || events()).toHaveLength(names.length);
  return { listener, events };
}

test('an address outlasts its carrier, until it is removed or replaced', async () => {
  const { lab, cable } = await cabledLab();
  const [a] = lab.nodes;
  const { events } = await listen(a, 'wlan0', 'eth0');
  expect(events().map((event) => event.interface.isWired)).toEqual([false, true]);

  const story = () =>
    events()
      .slice(2)
      .map(({ type, keepsAddress }) =>
        type === 'interface-up' ? 'up' : keepsAddress ? 'kept' : 'gone',
      );
  const replace = (address) => a.sh(`ip address flush eth0; ip address add ${address} dev eth0`);
  const expected = [];
  for (const [change, ...news] of [
    [cable.pull, 'kept'],
    [cable.plugIn, 'up'],
    [cable.pull, 'kept'],
    [() => a.sh('ip address flush eth0'), 'gone'],
    [() => replace('10.1.0.7/16').then(cable.plugIn), 'up'],
    [() => a.sh('ip link set eth0 down'), 'kept'],
    [() => replace('10.1.0.8/16').then(() => a.sh('ip link set eth0 up')), 'gone', 'up'],
    [cable.pull, 'kept'],
    [() => a.sh('ip link delete eth0'), 'gone'],
  ]) {
    await change();
    expected.push(...news);
    await eventually(story).toEqual(expected);
  }
});

test('each probe has the time at which it reached the kernel, however late it is read', async () => {
  const { lab } = await cabledLab();
  const [a, b] = lab.nodes;
  const { listener, events } = await listen(a, 'eth0');
  // Unicasts and broadcasts come to different sockets.
  const sends = [cableAddress(a), '10.1.255.255'].flatMap((to) => Array(4).fill([to, 6980]));
  sends.push([cableAddress(a), 698]);

  // Each arrival lies between two readings of the sender's clock, and no two such spans overlap.
  const spans = await listener.whileFrozen(async () => {
    const sender = script(
      b,
      `const socket = require('node:dgram').createSocket('udp4').bind(async () => {
        socket.setBroadcast(true);
        const pause = () => new Promise((resolve) => setTimeout(resolve, 20));
        const spans = [];
        for (const [to, port] of ${JSON.stringify(sends)}) {
          const fromMs = Date.now();
          await new Promise((resolve) => socket.send(String(spans.length), port, to, resolve));
          await pause();
          spans.push([fromMs, Date.now()]);
        }
        console.log(JSON.stringify(spans));
        socket.close();
      });`,
    );
    return JSON.parse(await sender.output());
  });

  const datagrams = () => events().filter(({ type }) => type === 'datagram');
  await eventually(datagrams).toHaveLength(sends.length);
  const probes = datagrams().filter(({ port }) => port === 6980);
  for (const { payload, arrivedMs } of probes) {
    expect(arrivedMs).toBeGreaterThanOrEqual(spans[payload][0]);
    expect(arrivedMs).toBeLessThan(spans[payload][1]);
  }
  expect(probes.some(({ arrivedMs }) => !Number.isInteger(arrivedMs))).toBe(true);
  expect(datagrams().find(({ port }) => port === 698)).not.toHaveProperty('arrivedMs');
});
