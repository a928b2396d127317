/** The system calls that Node lacks. No other module uses koffi. */
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import koffi from 'koffi';

export const AF_INET = 2;
export const AF_NETLINK = 16;
const SOCK_DGRAM = 2;
export const SOCK_RAW = 3;
const SOCK_NONBLOCK = 0x800;
const SOCK_CLOEXEC = 0x80000;
/** Node has no names for these. The first is any error of the Pi's Wi-Fi firmware, the next a deleted TUN device. */
const ERRNO_NAMES: Record<number, string> = { 52: 'EBADE', 77: 'EBADFD', 132: 'ERFKILL' };

/** An error with the `code` that Node's own system errors have. */
export class SystemError extends Error {
  readonly code: string;

  constructor(operation: string, errno: number) {
    const code = ERRNO_NAMES[errno] ?? getSystemErrorName(-errno);
    super(`${operation}: ${code}`);
    this.code = code;
  }
}

const libc = koffi.load('libc.so.6');

type Parameter = string | ReturnType<typeof koffi.pointer>;
type Call = (...args: (number | object)[]) => number;

/** The call throws on any error but those that it expects, for which it returns -1. */
function declare(
  name: string,
  result: string,
  parameters: Parameter[],
  ...expected: number[]
): Call {
  const call = libc.func(name, result, parameters) as Call;
  return (...args) => {
    const value = call(...args);
    if (value < 0 && !expected.includes(koffi.errno())) throw new SystemError(name, koffi.errno());
    return value;
  };
}

const { EAGAIN, ENOBUFS } = constants.errno;
const FD_AND_BYTES = ['int', 'void *', 'size_t'];

const FILTER = koffi.pointer(koffi.struct({ length: 'ushort', instructions: 'void *' }));

const sys = {
  socket: declare('socket', 'int', ['int', 'int', 'int']),
  setsockopt: declare('setsockopt', 'int', ['int', 'int', 'int', 'void *', 'uint32_t']),
  getsockopt: declare('getsockopt', 'int', ['int', 'int', 'int', 'void *', 'void *']),
  setFilter: declare('setsockopt', 'int', ['int', 'int', 'int', FILTER, 'uint32_t']),
  bind: declare('bind', 'int', ['int', 'void *', 'uint32_t']),
  read: declare('read', 'intptr_t', FD_AND_BYTES, EAGAIN),
  write: declare('write', 'intptr_t', FD_AND_BYTES, EAGAIN),
  recvfrom: declare('recvfrom', 'intptr_t', [...FD_AND_BYTES, 'int', 'void *', 'void *'], EAGAIN),
  sendto: declare(
    'sendto',
    'intptr_t',
    [...FD_AND_BYTES, 'int', 'void *', 'uint32_t'],
    EAGAIN,
    ENOBUFS,
  ),
  ioctl: declare('ioctl', 'int', ['int', 'unsigned long', 'void *']),
  trim: declare('malloc_trim', 'int', ['size_t']),
};

/** glibc keeps freed memory that lies between blocks in use, unless it is asked. */
export function returnFreedMemory(): void {
  sys.trim(0);
}

/** A non-blocking socket. Close it with `fs.closeSync`. */
export function openSocket(family: number, protocol = 0, type = SOCK_DGRAM): number {
  return sys.socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);
}

export type SocketOption = readonly [level: number, name: number];

export function setOption(fd: number, [level, name]: SocketOption, value: number | string): void {
  const bytes =
    typeof value === 'string' ? Buffer.from(value) : Buffer.from(Int32Array.of(value).buffer);
  sys.setsockopt(fd, level, name, bytes, bytes.length);
}

/** Fills as much of `value` as the kernel has. */
export function getOption(fd: number, [level, name]: SocketOption, value: Uint8Array): void {
  sys.getsockopt(fd, level, name, value, Uint32Array.of(value.length));
}

/** For an option that takes a classic BPF program, of eight bytes an instruction. */
export function setFilter(fd: number, [level, name]: SocketOption, instructions: Uint8Array): void {
  const program = { length: instructions.length / 8, instructions };
  sys.setFilter(fd, level, name, program, 2 * koffi.sizeof('void *'));
}

export function bind(fd: number, sockaddr: Uint8Array): void {
  sys.bind(fd, sockaddr, sockaddr.length);
}

/** The length of the datagram that was read, or undefined if none is waiting. */
export function read(fd: number, buffer: Uint8Array): number | undefined {
  const length = sys.read(fd, buffer, buffer.length);
  return length < 0 ? undefined : length;
}

const sockaddrLength = new Uint32Array(new ArrayBuffer(4));

/** As `read`, and it fills in the sender's address. */
export function receiveFrom(
  fd: number,
  buffer: Uint8Array,
  sockaddr: Uint8Array,
): number | undefined {
  sockaddrLength[0] = sockaddr.length;
  const length = sys.recvfrom(fd, buffer, buffer.length, 0, sockaddr, sockaddrLength);
  return length < 0 ? undefined : length;
}

export function write(fd: number, bytes: Uint8Array): void {
  sys.write(fd, bytes, bytes.length);
}

/** A full queue drops the datagram, as it would in any router. */
export function sendTo(fd: number, bytes: Uint8Array, sockaddr: Uint8Array): void {
  sys.sendto(fd, bytes, bytes.length, 0, sockaddr, sockaddr.length);
}

export function ioctl(fd: number, request: number, argument: Uint8Array): void {
  sys.ioctl(fd, request, argument);
}

/**
 * Calls back whenever the descriptor is readable or has an error to collect. Returns a function
 * that stops it, and which must be kept: the watch ends if its handle is garbage-collected.
 */
export function watchReadable(fd: number, onReadable: () => void): () => void {
  // koffi's declarations omit the callback's first argument, which is libuv's status.
  const callback = (status: unknown): void => {
    // libuv stops watching after an error such as ENOBUFS.
    if (status !== 0) handle.start({ readable: true }, callback);
    try {
      onReadable();
    } catch (error) {
      // An exception must not cross koffi's frames. This makes it an ordinary uncaught one.
      setImmediate(() => {
        throw error;
      });
    }
  };
  const handle = koffi.node.poll(fd, { readable: true }, callback);
  return () => handle.close();
}
