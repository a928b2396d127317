import { closeSync, writeSync } from 'node:fs';
import { AttrStream, formatMessage, parseError, parseMessages } from 'netlink/dist/structs.js';
import { errorCode } from '../base/failure.ts';
import { RULESET_CHANGES } from './kernel-events.ts';
import { read, SystemError, watchReadable } from './libc.ts';
import { NetlinkFamily, readAttributes } from './netlink.ts';
import { openNetlinkListener } from './sockets.ts';

const NFULNL_MSG = { packet: 4 << 8, config: (4 << 8) | 1 };
const NFULA_CFG = { command: 1, mode: 2 };
const NFULA_PAYLOAD = 9;
const CMD_BIND = 1;
const COPY_PACKET = 2;
const NFGENMSG_BYTES = 4;
const REQUEST_WITH_ACK = 0x1 | 0x4;
const BUFFER_BYTES = 32 * 1024;

export interface LogHandlers {
  /** The first bytes of a packet that a `log group` rule matched. */
  packet(bytes: Uint8Array): void;
  /** Anyone, ourselves included, may have changed any nftables rule. */
  rulesetChanged(): void;
}

/** Listens to a netfilter log group. Returns a function that stops it. @throws SystemError */
export function watchLogGroup(group: number, copyBytes: number, handlers: LogHandlers): () => void {
  const fd = openNetlinkListener(NetlinkFamily.netfilter, RULESET_CHANGES);
  const buffer = Buffer.alloc(BUFFER_BYTES);
  const receive = (): ReturnType<typeof parseMessages> => {
    const length = read(fd, buffer) ?? 0;
    return length < buffer.length ? parseMessages(buffer.subarray(0, length)) : [];
  };

  // The kernel answers before the write returns.
  writeSync(fd, bindRequest(group, copyBytes));
  const refusal = receive().find(({ type }) => type < NFULNL_MSG.packet);
  const errno = refusal ? parseError(refusal.data, refusal.flags).errno : 0;
  if (errno !== 0) {
    closeSync(fd);
    throw new SystemError(`listening to log group ${group}`, -errno);
  }

  const stop = watchReadable(fd, () => {
    try {
      for (const { type, data } of receive()) {
        if (type > NFULNL_MSG.config) handlers.rulesetChanged();
        if (type !== NFULNL_MSG.packet) continue;
        const bytes = readAttributes(data.subarray(NFGENMSG_BYTES)).get(NFULA_PAYLOAD);
        if (bytes) handlers.packet(bytes);
      }
    } catch (error) {
      if (errorCode(error) !== 'ENOBUFS') throw error;
      handlers.rulesetChanged();
    }
  });
  return () => {
    stop();
    closeSync(fd);
  };
}

function bindRequest(group: number, copyBytes: number): Buffer {
  const header = Buffer.alloc(NFGENMSG_BYTES);
  header.writeUInt16BE(group, 2);
  const mode = Buffer.of(0, 0, 0, 0, COPY_PACKET, 0);
  mode.writeUInt32BE(copyBytes);

  const stream = new AttrStream();
  stream.emit(header);
  stream.push(NFULA_CFG.command, Buffer.of(CMD_BIND));
  stream.push(NFULA_CFG.mode, mode);
  const request = { type: NFULNL_MSG.config, flags: REQUEST_WITH_ACK, seq: 0, port: 0 };
  return Buffer.concat(formatMessage({ ...request, data: stream.bufs }));
}
