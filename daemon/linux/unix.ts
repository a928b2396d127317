import { writeU16 } from 'netlink/dist/structs.js';
import { openSocket, sendTo } from './libc.ts';

const AF_UNIX = 1;

/** Returns a function that sends a datagram to a Unix socket. An @ begins an abstract name. */
export function unixSender(path: string): (text: string) => void {
  const fd = openSocket(AF_UNIX);
  const address = Buffer.concat([Buffer.alloc(2), Buffer.from(path.replace(/^@/, '\0'))]);
  writeU16.call(address, AF_UNIX, 0);
  return (text) => sendTo(fd, Buffer.from(text), address);
}
