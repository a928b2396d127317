/** When a datagram reached the kernel, which may be long before the daemon gets to read it. */
import { ioctl, SystemError } from './libc.ts';

/** Linux 5.2. Unlike the older request, it gives two 64-bit numbers on 32-bit machines too. */
const SIOCGSTAMPNS_NEW = 0x80108907;

const timespec = new BigInt64Array(new ArrayBuffer(16));
const timespecBytes = new Uint8Array(timespec.buffer);

/** The kernel stamps a socket's datagrams from the first time that it is asked. */
export function noteArrivalTimes(fd: number): void {
  lastArrivalMs(fd);
}

/** Of the datagram that was read last, by the wall clock. Undefined if the kernel cannot say. */
export function lastArrivalMs(fd: number): number | undefined {
  try {
    ioctl(fd, SIOCGSTAMPNS_NEW, timespecBytes);
  } catch (error) {
    if (error instanceof SystemError) return undefined;
    throw error;
  }
  return Number(timespec[0]) * 1000 + Number(timespec[1]) / 1e6;
}
