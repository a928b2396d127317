import { closeSync } from 'node:fs';
import type { Packet } from '../../protocols/core/engine.ts';
import { errorCode, Failure } from '../base/failure.ts';
import { AF_INET, openSocket, sendTo, setOption, SOCK_RAW } from './libc.ts';
import { PRIVILEGE_CURE } from './privileges.ts';
import { SO_BINDTODEVICE, socketAddress } from './sockets.ts';

/** The packet brings its own IP header, and the socket receives nothing. */
const IPPROTO_RAW = 255;

/** Sends whole IP packets. Each method throws a SystemError if the kernel refuses one. */
export class RawSender {
  private readonly routed = open();
  private readonly bound = open();

  /** Along the kernel's routes. */
  send({ destination, bytes }: Packet): void {
    sendTo(this.routed, bytes, socketAddress(destination));
  }

  /** Along the routes of one device only. */
  sendOn(device: string, { destination, bytes }: Packet): void {
    setOption(this.bound, SO_BINDTODEVICE, device);
    sendTo(this.bound, bytes, socketAddress(destination));
  }

  close(): void {
    closeSync(this.routed);
    closeSync(this.bound);
  }
}

function open(): number {
  try {
    return openSocket(AF_INET, IPPROTO_RAW, SOCK_RAW);
  } catch (error) {
    if (errorCode(error) !== 'EPERM') throw error;
    throw new Failure(`no permission to send held packets on: ${PRIVILEGE_CURE}`);
  }
}
