import { closeSync } from 'node:fs';
import type { Address } from '../../protocols/core/address.ts';
import { receiveFrom, sendTo, watchReadable } from './libc.ts';
import { addressIn, SO_RCVBUF, socketAddress } from './sockets.ts';
import { ANY_ADDRESS, openBound, type Port, type UdpHandlers } from './udp.ts';

const MAX_DATAGRAM_BYTES = 65_535;
/** Room for what arrives while the daemon calculates routes or collects garbage. */
const RECEIVE_BUFFER_BYTES = 512 * 1024;
/** Datagrams read at a time, so that a torrent of them does not keep the control traffic waiting. */
const BATCH = 64;

/**
 * A UDP port for programs' packets. `node:dgram` would queue without limit for a slow radio, and
 * allocate for every datagram; here a full queue drops, and one buffer is lent to every receiver.
 */
export class TunnelPort implements Port {
  private readonly fd: number;
  private readonly stopWatching: () => void;
  private readonly buffer = new Uint8Array(MAX_DATAGRAM_BYTES);
  private readonly from = socketAddress(ANY_ADDRESS);
  private to: Buffer;

  constructor(
    device: string,
    private readonly port: number,
    private readonly handlers: UdpHandlers,
  ) {
    this.fd = openBound(device, ANY_ADDRESS, port, [[SO_RCVBUF, RECEIVE_BUFFER_BYTES]]);
    this.to = socketAddress(ANY_ADDRESS, port);
    this.stopWatching = watchReadable(this.fd, () => this.drain());
  }

  send(destination: Address, payload: Uint8Array): void {
    if (destination !== addressIn(this.to)) this.to = socketAddress(destination, this.port);
    try {
      sendTo(this.fd, payload, this.to);
      this.handlers.sent(undefined);
    } catch (error) {
      this.handlers.sent(error as Error);
    }
  }

  close(): void {
    this.stopWatching();
    closeSync(this.fd);
  }

  private drain(): void {
    const { fd, buffer, from, handlers } = this;
    for (let count = 0; count < BATCH; count++) {
      const length = receiveFrom(fd, buffer, from);
      if (length === undefined) return;
      handlers.receive(addressIn(from), buffer.subarray(0, length));
    }
  }
}
