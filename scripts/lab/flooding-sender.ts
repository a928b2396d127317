import type { LabNode } from './node.ts';
import type { LabProcess } from './process.ts';

/** Random bytes, behind the first byte of each of our formats, to each of our ports. */
const PROGRAM = `
  const [address, perSecond, seconds] = process.argv.slice(1);
  const { randomBytes, randomInt } = require('node:crypto');
  const socket = require('node:dgram').createSocket('udp4');
  const ports = [698, 6980, 6981, 6982, 6983];
  const junk = Array.from({ length: 997 }, (_, index) => {
    const bytes = randomBytes(randomInt(4, 400));
    bytes.writeUInt16BE([bytes.length, 0x0100 + randomInt(8), 0xfe00][index % 3]);
    return bytes;
  });
  const startMs = performance.now();
  let sent = 0;
  const timer = setInterval(() => {
    const elapsed = Math.min((performance.now() - startMs) / 1000, seconds);
    for (; sent < elapsed * perSecond; sent++) socket.send(junk[sent % 997], ports[sent % 5], address);
    if (elapsed < seconds) return;
    clearInterval(timer);
    socket.unref();
  }, 2);`;

/** Has one node of a lab send bad packets to another, for a fixed time. */
export function floodWithJunk(
  from: LabNode,
  to: LabNode,
  perSecond: number,
  seconds: number,
): LabProcess {
  return from.spawn([
    process.execPath,
    '--eval',
    PROGRAM,
    to.address,
    `${perSecond}`,
    `${seconds}`,
  ]);
}
