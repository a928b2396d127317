/** The body of the LOAD message, which docs/wire-formats.md lays out byte by byte. */
import type { ByteReader, ByteWriter } from '../../core/bytes.ts';
import type { LoadFigures } from '../../core/reports.ts';

export interface LoadShare {
  /** What the node transmits itself. */
  readonly transmitted: LoadFigures;
  /** That, plus what its neighbours transmit. */
  readonly sensed: LoadFigures;
}

export interface Load extends LoadShare {
  readonly kind: 'load';
  /** All that the node transmits, whatever the protocol. */
  readonly totalKbps: number;
  /** How much of the figures the heaviest conversations account for, by conversation id. */
  readonly conversations: ReadonlyMap<number, LoadShare>;
}

export const LOAD_HEADER_BYTES = 12;
export const CONVERSATION_BYTES = 12;

const SESSION_BITS = 12;
const MAX_SESSIONS = 2 ** SESSION_BITS - 1;
const MAX_KBPS = 2 ** (32 - SESSION_BITS) - 1;

function readFigures(reader: ByteReader): LoadFigures {
  const word = reader.u32();
  return { udpKbps: word >>> SESSION_BITS, tcpSessions: word & MAX_SESSIONS };
}

function packFigures({ udpKbps, tcpSessions }: LoadFigures): number {
  return (Math.min(udpKbps, MAX_KBPS) << SESSION_BITS) | Math.min(tcpSessions, MAX_SESSIONS);
}

function readShare(reader: ByteReader): LoadShare {
  return { transmitted: readFigures(reader), sensed: readFigures(reader) };
}

function writeShare(writer: ByteWriter, share: LoadShare): void {
  writer.u32(packFigures(share.transmitted)).u32(packFigures(share.sensed));
}

export function readLoad(reader: ByteReader): Load {
  const totalKbps = reader.u32();
  const { transmitted, sensed } = readShare(reader);
  const conversations = new Map(reader.repeat(() => [reader.u32(), readShare(reader)] as const));
  return { kind: 'load', totalKbps, transmitted, sensed, conversations };
}

export function writeLoad(writer: ByteWriter, load: Load): void {
  writeShare(writer.u32(load.totalKbps), load);
  for (const [id, share] of load.conversations) writeShare(writer.u32(id), share);
}
