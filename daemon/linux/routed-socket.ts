import { createSocket, type Socket } from 'node:dgram';
import { type Address, formatAddress, parseAddress } from '../../protocols/core/address.ts';
import { alreadyNumeric, ANY_ADDRESS } from './udp.ts';

const MAX_QUEUED = 256;
const RECEIVE_BUFFER_BYTES = 2 ** 20;

/** A UDP port for data: the kernel routes its datagrams, and drops them, as it does any program's. */
export class RoutedSocket {
  private readonly socket: Socket;

  constructor(
    private readonly port: number,
    receive: (source: Address, payload: Buffer) => void,
    /** Gets the reason if the port cannot be had. */
    refuse: (error: Error) => void,
  ) {
    const options = { lookup: alreadyNumeric, recvBufferSize: RECEIVE_BUFFER_BYTES };
    this.socket = createSocket({ type: 'udp4', ...options })
      .on('message', (payload, from) => receive(parseAddress(from.address) ?? ANY_ADDRESS, payload))
      .on('error', refuse)
      .bind(port, formatAddress(ANY_ADDRESS));
  }

  /** To the same port there. One that finds no route or no room is lost. */
  send(destination: Address, payload: Uint8Array): void {
    if (this.socket.getSendQueueCount() >= MAX_QUEUED) return;
    this.socket.send(payload, this.port, formatAddress(destination), () => undefined);
  }

  close(): void {
    this.socket.close();
  }
}
