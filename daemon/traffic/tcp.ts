/** One connection for each flow. The receiver counts its bytes, and the sender's kernel gives the rest. */
import { connect, createServer, type Socket } from 'node:net';
import { formatAddress } from '../../protocols/core/address.ts';
import { monotonicMs } from '../base/monotonic.ts';
import { readTcpInfo } from '../linux/tcp-info.ts';
import { LIMITS } from '../model/drill.ts';
import { type Figures, type Stream, TRAFFIC_PORT, waitUntil } from './streams.ts';

const ID_BYTES = 4;
const TICK_MS = 10;
const TICKS_PER_SAMPLE = 10;
const RECONNECT_MS = 250;
/** What a slow start or a stall has held back is made up for, by at most this much in a tick. */
const FILLER = Buffer.alloc(256 * 1024);
const MAX_CONNECTIONS = 2 * LIMITS.flows;

export async function sendTcp(stream: Stream): Promise<Figures> {
  const totals = { bytes: 0, packets: 0, lost: 0, rttMs: 0, variationMs: 0, samples: 0 };
  const bytesPerMs = (stream.kbps ?? LIMITS.kbps) / 8;
  await waitUntil(stream.startMs);
  // A node that joins late does not make up for the time before.
  const startMs = monotonicMs();
  while (monotonicMs() < stream.endMs) {
    const socket = open(stream);
    let info;
    for (let tick = 0; !socket.destroyed && monotonicMs() < stream.endMs; tick++) {
      const owed = Math.floor(bytesPerMs * (monotonicMs() + TICK_MS - startMs)) - totals.bytes;
      if (owed > 0 && !socket.connecting && socket.writableLength === 0) {
        const piece = FILLER.subarray(0, owed);
        socket.write(piece);
        totals.bytes += piece.length;
      }
      await waitUntil(monotonicMs() + TICK_MS);
      const sample = tick % TICKS_PER_SAMPLE === 0 && readTcpInfo(socket);
      if (!sample || sample.rttMs === 0) continue;
      info = sample;
      totals.rttMs += sample.rttMs;
      totals.variationMs += sample.rttVariationMs;
      totals.samples++;
    }
    totals.packets += info?.segments ?? 0;
    totals.lost += info?.retransmitted ?? 0;
    // What is still queued must not spill into the next flow's turn.
    if (socket.connecting || socket.destroyed) socket.destroy();
    else socket.resetAndDestroy();
    await waitUntil(Math.min(stream.endMs, monotonicMs() + RECONNECT_MS));
  }
  const { bytes, packets, lost, samples } = totals;
  const oneWay = (sumMs: number): number | null =>
    samples > 0 ? Math.round((50 * sumMs) / samples) / 100 : null;
  return {
    bytes,
    packets,
    lost,
    delayMs: oneWay(totals.rttMs),
    jitterMs: oneWay(totals.variationMs),
  };
}

function open({ id, peer }: Stream): Socket {
  const socket = connect({ host: formatAddress(peer), port: TRAFFIC_PORT });
  const head = Buffer.alloc(ID_BYTES);
  head.writeUInt32BE(id);
  socket.on('error', () => undefined).write(head);
  return socket;
}

export class TcpReceiver {
  /** By the id of each stream that is awaited. */
  private readonly counts = new Map<number, { bytes: number; sockets: Socket[] }>();

  constructor(refuse: (error: Error) => void) {
    const server = createServer((socket) => this.admit(socket));
    server.maxConnections = MAX_CONNECTIONS;
    server
      .on('error', (error) => server.listening || refuse(error))
      .listen(TRAFFIC_PORT, '0.0.0.0');
  }

  async receive({ id }: Stream, untilMs: number): Promise<Figures> {
    const count = { bytes: 0, sockets: [] as Socket[] };
    this.counts.set(id, count);
    await waitUntil(untilMs);
    this.counts.delete(id);
    for (const socket of count.sockets) socket.destroy();
    return { bytes: count.bytes, packets: 0, lost: 0, delayMs: null, jitterMs: null };
  }

  private admit(socket: Socket): void {
    socket.on('error', () => undefined);
    socket.once('data', (first) => {
      const count = first.length >= ID_BYTES && this.counts.get(first.readUInt32BE());
      if (!count) {
        socket.destroy();
        return;
      }
      count.sockets.push(socket);
      count.bytes += first.length - ID_BYTES;
      socket.on('data', ({ length }) => (count.bytes += length));
    });
  }
}
