import { closeSync, constants, openSync } from 'node:fs';
import { writeU16 } from 'netlink/dist/structs.js';
import { errorCode, errorMessage, Failure } from '../base/failure.ts';
import { ioctl, read, watchReadable, write } from './libc.ts';

export const TUN_NAME = 'manetd0';

const CLONE_DEVICE = '/dev/net/tun';
const TUNSETIFF = 0x400454ca;
const IFF_TUN = 0x0001;
const IFF_NO_PI = 0x1000;
const IFF_TUN_EXCL = 0x8000;
const IFREQ = { bytes: 40, flagsAt: 16 };
const MAX_PACKET_BYTES = 65_535;
/** Packets read at a time, so that a torrent of them does not keep the sockets waiting. */
const BATCH = 64;

/** A network device whose packets come to us. It goes, with its routes, when the process does. */
export class Tun {
  private readonly fd: number;
  private readonly stopWatching: () => void;
  private readonly buffer = Buffer.alloc(MAX_PACKET_BYTES);
  private open = true;

  constructor(
    name: string,
    private readonly receive: (bytes: Uint8Array) => void,
  ) {
    this.fd = create(name);
    this.stopWatching = watchReadable(this.fd, () => this.drain());
  }

  /** False once it is closed, or someone has deleted the device. */
  get isOpen(): boolean {
    return this.open;
  }

  /** The kernel takes the packet as one that has arrived on the device. */
  deliver(bytes: Uint8Array): void {
    if (this.open) write(this.fd, bytes);
  }

  close(): void {
    if (!this.open) return;
    this.open = false;
    this.stopWatching();
    closeSync(this.fd);
  }

  private drain(): void {
    for (let count = 0, length; count < BATCH && (length = this.readOne()); count++) {
      this.receive(Buffer.from(this.buffer.subarray(0, length)));
    }
  }

  private readOne(): number | undefined {
    try {
      return read(this.fd, this.buffer);
    } catch (error) {
      if (errorCode(error) !== 'EBADFD' && errorCode(error) !== 'EFAULT') throw error;
      this.close();
      return undefined;
    }
  }
}

function create(name: string): number {
  const request = Buffer.alloc(IFREQ.bytes);
  request.write(name);
  writeU16.call(request, IFF_TUN | IFF_NO_PI | IFF_TUN_EXCL, IFREQ.flagsAt);
  let fd;
  try {
    fd = openSync(CLONE_DEVICE, constants.O_RDWR | constants.O_NONBLOCK);
    ioctl(fd, TUNSETIFF, request);
    return fd;
  } catch (error) {
    if (fd !== undefined) closeSync(fd);
    const code = errorCode(error) ?? errorMessage(error);
    throw new Failure(
      code === 'EBUSY'
        ? `the device ${name} exists already: remove it with "ip link delete ${name}"`
        : `cannot use ${CLONE_DEVICE} (${code}): load the tun module, and let manetd open it`,
    );
  }
}
