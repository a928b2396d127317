import type { Socket } from 'node:net';
import { getOption, type SocketOption } from './libc.ts';

const TCP_INFO: SocketOption = [6, 11];
/** Places in struct tcp_info, in words of 32 bits. */
const AT = { rtt: 17, rttVariation: 18, retransmitted: 25, dataSegments: 39 };

export interface TcpInfo {
  /** Both are smoothed, as in RFC 6298. */
  readonly rttMs: number;
  readonly rttVariationMs: number;
  /** Those with data, the retransmitted among them. */
  readonly segments: number;
  readonly retransmitted: number;
}

/** Undefined once the socket is closed. */
export function readTcpInfo(socket: Socket): TcpInfo | undefined {
  // Node has no public way to a socket's descriptor.
  const fd = (socket as { _handle?: { fd?: number } | null })._handle?.fd ?? -1;
  if (fd < 0) return undefined;
  const words = new Uint32Array(AT.dataSegments + 1);
  getOption(fd, TCP_INFO, new Uint8Array(words.buffer));
  const word = (at: number): number => words[at] ?? 0;
  return {
    rttMs: word(AT.rtt) / 1000,
    rttVariationMs: word(AT.rttVariation) / 1000,
    segments: word(AT.dataSegments),
    retransmitted: word(AT.retransmitted),
  };
}
