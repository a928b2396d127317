import { expect, test } from 'vitest';
import { ageByOneHop, makePacket } from '../../../protocols/core/ipv4.ts';
import { LoopDetector } from '../../../protocols/core/on-demand/loop-detector.ts';
import { SentPackets } from '../../../protocols/core/on-demand/sent-packets.ts';

const [ONE, OTHER] = [1, 2].map((address) => ({ interface: 'mesh0', address }));

function packetAfter(hops) {
  const packet = makePacket(8, 9, 17, new Uint8Array(8));
  for (let hop = 0; hop < hops; hop++) ageByOneHop(packet);
  return packet;
}

test('a loop is the same packet, by the same next hop, two hops or more later, within a second', () => {
  const loops = new LoopDetector();
  loops.record(packetAfter(0), ONE, 0);
  expect([0, 1, 2].map((hops) => loops.isLooping(packetAfter(hops), ONE, 10))).toEqual([
    false,
    false,
    true,
  ]);
  expect(loops.isLooping(packetAfter(2), OTHER, 10)).toBe(false);
  expect(loops.isLooping(packetAfter(2), ONE, 1000)).toBe(false);
});

test('a packet that a link keeps losing is given back three times', () => {
  const sent = new SentPackets();
  const givenBack = Array.from({ length: 5 }, (_, turn) => {
    sent.record(packetAfter(0), ONE, 50 * turn);
    sent.record(packetAfter(0), ONE, 50 * turn);
    return sent.takeBack(ONE, 50 * turn).length;
  });
  expect(givenBack).toEqual([1, 1, 1, 0, 0]);
});

test('equal packets that arrive use up no resends', () => {
  const sent = new SentPackets();
  for (let turn = 0; turn < 5; turn++) {
    sent.record(packetAfter(0), ONE, 50 * turn);
    sent.confirm(ONE, 50 * turn);
  }
  sent.record(packetAfter(0), ONE, 250);
  expect(sent.takeBack(ONE, 250)).toHaveLength(1);
});
