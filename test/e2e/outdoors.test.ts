import { expect, onTestFinished, test } from 'vitest';
import { startPlanner } from '../../scripts/outdoors/planner.ts';
import { buildPrograms } from '../../scripts/outdoors/programs.ts';
import { Rig } from '../../scripts/outdoors/rig.ts';
import { eventually, pings, QUICK } from '../support/lab.ts';

/** Nodes on a line. A number is where one stands, in metres, and a list is its waypoints. */
async function openRig(places, deaf) {
  const stations = Object.entries(places).map(([name, place]) => ({
    name,
    waypoints: (Array.isArray(place) ? place : [[0, place]]).map(([atS, x]) => ({ atS, x, y: 0 })),
  }));
  const rig = await Rig.open(await buildPrograms(), { seed: 1, stations }, deaf);
  onTestFinished(() => rig.lab.close());
  return rig;
}

test('manetd carries a call and TCP over two fading hops, and nothing to a far node', async () => {
  const rig = await openRig({ a: 0, b: 120, c: 240, far: 2000 });
  const { lab } = rig;
  await lab.startDaemons({ olsr: QUICK });
  await eventually(() => lab.path('a', 'c')).toEqual([...'abc']);
  await eventually(async () => (await rig.call(['a', 'c'], 1)).answeredPercent).toBeGreaterThan(50);
  await eventually(async () => (await rig.transfer(['a', 'c'], 2)).mbps).toBeGreaterThan(0.02);

  const lost = await Promise.all([rig.call(['a', 'far'], 1), rig.transfer(['a', 'far'], 1)]);
  expect(lost).toMatchObject([{ answeredPercent: 0, bySecond: [0] }, { mbps: 0 }]);
  expect(await lab.node('far').sh('cat /sys/class/net/mesh0/statistics/rx_packets')).toBe('0\n');
});

test('a broadcast takes its air at 1 Mbit/s, fades at the fringe, and misses a deaf node', async () => {
  const { lab, channel } = await openRig({ a: 0, near: 10, deaf: 20, fringe: 165 }, 'deaf');
  const [a, ...others] = lab.nodes;
  const echoes = (node) => node.sh(`awk '/^Icmp: [0-9]/ { print $2 }' /proc/net/snmp`).then(Number);
  const usage = await channel.measure(async () => {
    // In short bursts, since the radio drops a frame that has waited for half a second.
    for (let sent = 20; sent <= 100; sent += 20) {
      await a.spawn(['ping', '-b', '-c20', '-l20', '-s1000', '-W0.1', '10.0.255.255']).ended;
      await eventually(() => echoes(lab.node('near'))).toBeGreaterThan(sent - 10);
    }
    await eventually(() => echoes(lab.node('near'))).toBeGreaterThan(95);
  });
  // 1,066 bytes and a preamble of 192 µs make 8.7 ms.
  const sendingS = (usage.airPercents[0] / 100) * usage.seconds;
  expect(sendingS).toBeGreaterThan(0.83);
  expect(sendingS).toBeLessThan(0.9);
  const [, deaf, fringe] = await Promise.all(others.map(echoes));
  expect(deaf).toBe(0);
  expect(fringe).toBeGreaterThan(10);
  expect(fringe).toBeLessThan(80);
});

test("the planner's routes follow a node that walks", async () => {
  const walk = [
    [0, 50],
    [1, 50],
    [2, 230],
  ];
  const rig = await openRig({ a: 0, b: 115, c: walk });
  const { lab } = rig;
  await eventually(() => pings(lab.node('a'), lab.node('c').address)).toBe(true);
  startPlanner(rig);
  rig.channel.startWalking();
  await eventually(() => lab.path('a', 'c')).toEqual([...'abc']);
  const relayed = () => lab.node('a').sh(`ping -c1 -W1 ${lab.node('c').address}`);
  await eventually(relayed).toContain('ttl=63');

  // The radio has moved too: it is out of direct reach.
  await lab.node('a').sh(`ip route replace ${lab.node('c').address} dev mesh0; ip neigh flush all`);
  await eventually(async () => (await rig.call(['a', 'c'], 1)).answeredPercent).toBeLessThan(20);
});
