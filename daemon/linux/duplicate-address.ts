import { closeSync } from 'node:fs';
import { writeU16, writeU32 } from 'netlink/dist/structs.js';
import type { Address } from '../../protocols/core/address.ts';
import { bind, openSocket, read, watchReadable } from './libc.ts';
import { keepBroadcastsFrom } from './sockets.ts';

const AF_PACKET = 17;
const ETH_P_IP = 0x0800;

/**
 * Calls back when a neighbour broadcasts from our own address. IP drops such a packet before any
 * ordinary socket sees it. Returns a function that stops it.
 */
export function watchForDuplicateAddress(
  deviceIndex: number,
  address: Address,
  onHeard: () => void,
): () => void {
  const fd = openSocket(AF_PACKET);
  const sockaddr = Buffer.alloc(20);
  writeU16.call(sockaddr, AF_PACKET, 0);
  sockaddr.writeUInt16BE(ETH_P_IP, 2);
  writeU32.call(sockaddr, deviceIndex, 4);
  try {
    keepBroadcastsFrom(fd, address);
    bind(fd, sockaddr);
  } catch (error) {
    closeSync(fd);
    throw error;
  }

  const byte = Buffer.alloc(1);
  const isHeard = (): boolean => {
    try {
      return read(fd, byte) !== undefined;
    } catch {
      // The device has gone down, which is seen to elsewhere.
      return false;
    }
  };
  const stop = watchReadable(fd, () => {
    if (isHeard()) onHeard();
  });
  return () => {
    stop();
    closeSync(fd);
  };
}
