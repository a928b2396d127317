import { createSocket, type Socket, type SocketOptions } from 'node:dgram';
import { closeSync } from 'node:fs';
import { type Address, formatAddress, parseAddress } from '../../protocols/core/address.ts';
import type { MeshInterface } from '../../protocols/core/engine.ts';
import { errorCode, Failure } from '../base/failure.ts';
import { lastArrivalMs, noteArrivalTimes } from './arrival-time.ts';
import { AF_INET, bind, openSocket, setOption, type SocketOption } from './libc.ts';
import { PRIVILEGE_CURE } from './privileges.ts';
import {
  ignoreOwnBroadcasts,
  IP_TOS,
  SO_BINDTODEVICE,
  SO_BROADCAST,
  SO_DONTROUTE,
  SO_PRIORITY,
  SO_REUSEADDR,
  socketAddress,
} from './sockets.ts';

/** Class selector 6, network control, which Wi-Fi sends from its most urgent queue. */
const TOS_NETWORK_CONTROL = 0xc0;
/** TC_PRIO_CONTROL, which passes queued data in the kernel. The TOS does not set it. */
const PRIORITY_CONTROL = 7;
/** Datagrams that wait for room in the kernel, as they do while a radio is stuck. */
const MAX_QUEUED = 1024;
export const ANY_ADDRESS = 0;

type Options = readonly [SocketOption, number][];

const SENDER_OPTIONS: Options = [
  [SO_REUSEADDR, 1],
  [IP_TOS, TOS_NETWORK_CONTROL],
  [SO_PRIORITY, PRIORITY_CONTROL],
];

export interface UdpHandlers {
  receive(source: Address, payload: Uint8Array, arrivedMs?: number): void;
  /** The outcome of each send: undefined if it went well. */
  sent(error: Error | undefined): void;
}

/** One UDP port on one interface. */
export interface Port {
  send(destination: Address, payload: Uint8Array): void;
  close(): void;
}

/** A port for control traffic, which passes any data that is queued. */
export class ControlPort implements Port {
  private readonly listener: Socket;
  /** Bound to the mesh address, which need not be the one that the kernel would choose. */
  private readonly sender: Socket;

  constructor(
    { name, address }: MeshInterface,
    private readonly port: number,
    private readonly handlers: UdpHandlers,
    /** Whether to give each datagram's time of arrival, which costs a system call. */
    private readonly isTimed: boolean,
  ) {
    // The listener binds exclusively, to find out whether the port is taken, and only then shares.
    const listenerFd = openBound(name, ANY_ADDRESS, port);
    try {
      setOption(listenerFd, SO_REUSEADDR, 1);
      this.sender = this.adopt(openBound(name, address, port, SENDER_OPTIONS));
    } catch (error) {
      closeSync(listenerFd);
      throw error;
    }
    this.listener = this.adopt(listenerFd);
  }

  send(destination: Address, payload: Uint8Array): void {
    if (this.sender.getSendQueueCount() >= MAX_QUEUED) {
      this.handlers.sent(new Error('the queue is full'));
      return;
    }
    this.sender.send(payload, this.port, formatAddress(destination), (error) =>
      this.handlers.sent(error ?? undefined),
    );
  }

  close(): void {
    this.listener.close();
    this.sender.close();
  }

  private adopt(fd: number): Socket {
    if (this.isTimed) noteArrivalTimes(fd);
    return createSocket({ type: 'udp4', lookup: alreadyNumeric })
      .on('message', (payload, { address }) => {
        // Node reads one datagram at a time, and calls back before it reads the next.
        const arrivedMs = this.isTimed ? lastArrivalMs(fd) : undefined;
        this.handlers.receive(parseAddress(address) ?? ANY_ADDRESS, payload, arrivedMs);
      })
      .on('error', (error) => this.handlers.sent(error))
      .bind({ fd });
  }
}

/**
 * Holds the port on the loopback device, and returns what releases it. That keeps a second daemon
 * out of this network namespace, whatever its interfaces: the two would remove each other's routes.
 */
export function claimPort(port: number): () => void {
  const fd = openBound('lo', ANY_ADDRESS, port);
  return () => closeSync(fd);
}

/** Spares each datagram a trip through the resolver. */
export const alreadyNumeric: SocketOptions['lookup'] = (address, _, found) =>
  found(null, address, 4);

export function openBound(
  device: string,
  address: Address,
  port: number,
  options: Options = [],
): number {
  const fd = openSocket(AF_INET);
  try {
    setOption(fd, SO_BINDTODEVICE, device);
    setOption(fd, SO_BROADCAST, 1);
    setOption(fd, SO_DONTROUTE, 1);
    for (const [option, value] of options) setOption(fd, option, value);
    ignoreOwnBroadcasts(fd);
    bind(fd, socketAddress(address, port));
    return fd;
  } catch (error) {
    closeSync(fd);
    throw explain(error, port);
  }
}

function explain(error: unknown, port: number): unknown {
  const code = errorCode(error);
  if (code === 'EADDRINUSE') {
    return new Failure(
      `UDP port ${port} is in use: stop the other manetd or olsrd ("ss -ulpn" shows who has it)`,
    );
  }
  if (code === 'EACCES' || code === 'EPERM') {
    return new Failure(`no permission to use UDP port ${port}: ${PRIVILEGE_CURE}`);
  }
  return error;
}
