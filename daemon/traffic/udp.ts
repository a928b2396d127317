/** Datagrams at a steady rate. Some are echoed, which tells how far apart the two nodes' clocks are. */
import { monotonicMs } from '../base/monotonic.ts';
import { type Figures, type Stream, waitUntil } from './streams.ts';

const AT = { id: 0, type: 4, sequence: 5, sentMs: 9, offsetMs: 17 };
export const HEADER_BYTES = 25;
const TYPE = { data: 0, dataToEcho: 1, echo: 2 };
const ECHO_GAP_MS = { first: 100, later: 1000 };
/** Two crystals drift apart by about this share of the time, so an old measurement loses its worth. */
const DRIFT = 1e-4;
/** A sender that has fallen further behind than this leaves datagrams out, and does not burst. */
const MAX_CATCH_UP_MS = 200;

type Send = (datagram: Uint8Array) => void;

export function streamIdOf(datagram: Buffer): number | undefined {
  return datagram.length >= HEADER_BYTES ? datagram.readUInt32BE(AT.id) : undefined;
}

function gapMsOf({ bytes, kbps }: Stream): number {
  return (8 * bytes) / (kbps ?? 1);
}

export class UdpSender {
  private sent = 0;
  private echoAskedMs = -Infinity;
  /** From the quickest echo. The offset turns this clock into the receiver's. */
  private best = { offsetMs: NaN, rttMs: Infinity, atMs: 0 };

  constructor(
    private readonly stream: Stream,
    private readonly send: Send,
  ) {}

  async run(): Promise<Figures> {
    const { startMs, endMs, bytes } = this.stream;
    const gapMs = gapMsOf(this.stream);
    // Calls that begin together must not send together, or they would collide for their whole length.
    let dueMs = startMs + Math.random() * Math.min(gapMs, endMs - startMs);
    while (dueMs < endMs) {
      await waitUntil(dueMs);
      const nowMs = monotonicMs();
      dueMs = Math.max(dueMs, nowMs - MAX_CATCH_UP_MS);
      for (; dueMs < endMs && dueMs <= nowMs + 1; dueMs += gapMs) this.sendOne(nowMs);
    }
    return { bytes: this.sent * bytes, packets: this.sent, lost: 0, delayMs: null, jitterMs: null };
  }

  hear(echo: Buffer): void {
    if (echo[AT.type] !== TYPE.echo) return;
    const { best } = this;
    const [atMs, sentMs] = [monotonicMs(), echo.readDoubleBE(AT.sentMs)];
    const rttMs = atMs - sentMs;
    if (!(rttMs >= 0 && rttMs < best.rttMs + DRIFT * (atMs - best.atMs))) return;
    this.best = { offsetMs: echo.readDoubleBE(AT.offsetMs) - rttMs / 2, rttMs, atMs };
  }

  private sendOne(nowMs: number): void {
    const { offsetMs } = this.best;
    const gapMs = Number.isNaN(offsetMs) ? ECHO_GAP_MS.first : ECHO_GAP_MS.later;
    const wantsEcho = nowMs - this.echoAskedMs >= gapMs;
    if (wantsEcho) this.echoAskedMs = nowMs;
    const datagram = Buffer.alloc(this.stream.bytes);
    datagram.writeUInt32BE(this.stream.id, AT.id);
    datagram[AT.type] = wantsEcho ? TYPE.dataToEcho : TYPE.data;
    datagram.writeUInt32BE(this.sent++, AT.sequence);
    datagram.writeDoubleBE(monotonicMs(), AT.sentMs);
    datagram.writeDoubleBE(offsetMs, AT.offsetMs);
    this.send(datagram);
  }
}

export class UdpReceiver {
  /** A bit for each datagram. A repair may bring one twice. */
  private readonly seen: Uint8Array;
  private packets = 0;
  private expected = 0;
  private readonly delay = { sumMs: 0, count: 0 };
  private readonly jitter = { sumMs: 0, count: 0 };
  private lastTransitMs: number | undefined;

  constructor(
    private readonly stream: Stream,
    private readonly send: Send,
  ) {
    this.seen = new Uint8Array((stream.endMs - stream.startMs) / gapMsOf(stream) / 8 + 2);
  }

  get figures(): Figures {
    const { packets, expected, stream } = this;
    const meanOf = ({ sumMs, count }: UdpReceiver['delay']): number | null =>
      count > 0 ? Math.round((100 * sumMs) / count) / 100 : null;
    const [delayMs, jitterMs] = [meanOf(this.delay), meanOf(this.jitter)];
    return { bytes: packets * stream.bytes, packets, lost: expected - packets, delayMs, jitterMs };
  }

  hear(datagram: Buffer): void {
    const transitMs = monotonicMs() - datagram.readDoubleBE(AT.sentMs);
    const sequence = datagram.readUInt32BE(AT.sequence);
    const [byte, bit] = [this.seen[sequence >>> 3], 1 << (sequence & 7)];
    if (byte === undefined || byte & bit || !Number.isFinite(transitMs)) return;
    this.seen[sequence >>> 3] = byte | bit;
    this.packets++;
    this.expected = Math.max(this.expected, sequence + 1);

    const delayMs = transitMs - datagram.readDoubleBE(AT.offsetMs);
    if (Number.isFinite(delayMs)) add(this.delay, Math.max(0, delayMs));
    // RFC 3550 §6.4.1, as a mean over the whole flow.
    if (this.lastTransitMs !== undefined)
      add(this.jitter, Math.abs(transitMs - this.lastTransitMs));
    this.lastTransitMs = transitMs;

    if (datagram[AT.type] !== TYPE.dataToEcho) return;
    const echo = Buffer.from(datagram.subarray(0, HEADER_BYTES));
    echo[AT.type] = TYPE.echo;
    echo.writeDoubleBE(transitMs, AT.offsetMs);
    this.send(echo);
  }
}

function add(mean: { sumMs: number; count: number }, valueMs: number): void {
  mean.sumMs += valueMs;
  mean.count++;
}
