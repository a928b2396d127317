import { describe, expect, test } from 'vitest';
import { twoWay } from '../../scripts/lab/topology.ts';
import { cableAddress, cabledLab } from '../support/cable.ts';
import { eventually, QUICK, reload, script } from '../support/lab.ts';

const settings = (interfaces, mesh = {}) => ({
  mesh: { interface: interfaces, ...mesh },
  olsr: QUICK,
});

/** As `device source`, for TCP. */
async function exitOf(node, address) {
  const [route] = JSON.parse(await node.sh(`ip -json route get ${address} ipproto tcp`));
  return `${route.dev} ${route.prefsrc}`;
}

/** One TCP session, which asks again after each answer. Gives a wait for some more answers. */
async function openSession(from, to, address, port) {
  const server = script(
    to,
    `require('node:net').createServer((peer) => peer.pipe(peer)).listen(${port}, () => console.log('ready'));`,
  );
  await eventually(() => server.stdout).toContain('ready');
  const client = script(
    from,
    `const socket = require('node:net').connect(${port}, '${address}', () => socket.write('?'));
    let left = 5000;
    socket.on('data', () => {
      process.stdout.write('.');
      if (--left > 0) setTimeout(() => socket.write('?'), 50);
    });`,
  );
  return async () => {
    const wanted = client.stdout.length + 5;
    const outcome = () => client.stderr || (client.stdout.length >= wanted ? 'answered' : 'silent');
    await eventually(outcome).toBe('answered');
  };
}

describe.each(['wlan0, eth0', 'eth0, wlan0'])('with interface = %s', (interfaces) => {
  test.each([
    ['loses its carrier', 'pull', true],
    ['loses its carrier and then its addresses', 'pull', false],
    ['drops every frame', 'dropFrames', true],
  ])('the cable is used, and sessions go on when it %s', async (_, mishap, keepsAddresses) => {
    const { lab, cable } = await cabledLab(twoWay('b', 'c'));
    const [a, b, c] = lab.nodes;
    await Promise.all([a, b].map((node) => node.startDaemon(settings(interfaces))));
    await c.startDaemon(settings('wlan0'));
    const exits = () =>
      Promise.all([
        exitOf(a, b.address),
        exitOf(a, cableAddress(b)),
        exitOf(a, c.address),
        exitOf(b, a.address),
      ]);
    const by = (device) => [a, a, a, b].map(({ address }) => `${device} ${address}`);
    await eventually(exits).toEqual(by('eth0'));
    await eventually(() => c.kernelNextHop(a.address, 'tcp')).toBe(b.address);

    const ends = [
      [a, b, b.address],
      [a, c, c.address],
    ];
    if (keepsAddresses) ends.push([a, b, cableAddress(b)], [c, a, cableAddress(a)]);
    const sessions = await Promise.all(ends.map((end, index) => openSession(...end, 7000 + index)));
    const allAnswer = () => Promise.all(sessions.map((answers) => answers()));
    await allAnswer();

    await cable[mishap]();
    await eventually(() => exitOf(a, b.address)).toBe(`wlan0 ${a.address}`);
    if (keepsAddresses) await eventually(exits).toEqual(by('wlan0'));
    else await Promise.all([a, b].map((node) => node.sh('ip address flush eth0')));
    await allAnswer();
  });
});

test("routes over a cable have the radio's address as their source, while there is one", async () => {
  const { lab } = await cabledLab();
  const [a, b] = lab.nodes;
  await a.startDaemon(settings('eth0, wlan0', { protocol: 'pd-olsr' }));
  await b.startDaemon(settings('eth0', { protocol: 'pd-olsr' }));
  const sources = async () =>
    (await a.kernelRoutes('table all proto 77 dev eth0')).map(({ prefsrc }) => prefsrc);
  const becomes = (address) => eventually(sources).toEqual(Array(3).fill(address));
  const media = async () =>
    (await a.query({ command: 'status' })).interfaces.map(({ medium }) => medium);

  await becomes(a.address);
  await (
    await openSession(a, b, cableAddress(b), 7000)
  )();
  expect(await media()).toEqual(['wired', 'radio']);
  expect((await a.manetctl('status')).stdout).toMatch(/MEDIUM\neth0 .* wired\nwlan0 .* radio\n/);

  await a.sh('ip link set wlan0 down');
  await becomes(cableAddress(a));
  await a.sh('ip link set wlan0 up');
  await becomes(a.address);
  // The kernel removes the routes whose source has gone.
  await a.sh('ip address flush wlan0');
  await becomes(cableAddress(a));
  await a.sh('ip address add 10.0.0.9/16 dev wlan0');
  await becomes('10.0.0.9');

  await reload(a, settings('eth0, wlan0', { protocol: 'pd-olsr', wired: 'none' }));
  await becomes(cableAddress(a));
  expect(await media()).toEqual(['radio', 'radio']);
});
