import { type Address, formatAddress, parseAddress } from '../../../protocols/core/address.ts';
import { ByteWriter } from '../../../protocols/core/bytes.ts';
import { Echo, type EchoMessage } from '../../linux/echo.ts';
import type { Entry, EntryOf } from '../../model/recording-format.ts';

/** A later answer counts as none. */
const TIMEOUT_MS = 2000;
const CLOCK_LINE_MS = 30_000;
const MAX_HEARD_RUNS = 256;
/** "mand". The run follows, and then its clock in two words. */
const MAGIC = 0x6d616e64;
const STAMP_BYTES = 16;

interface Round {
  readonly t: number;
  readonly rttMs: Map<string, number | null>;
}

/**
 * Measures loss and delay with pings, which any host answers. Each ping carries this run's clock,
 * and a node that is recording notes when it came. That is how a report puts the clocks right.
 */
export class Pinger {
  private readonly echo = new Echo();
  private readonly rounds: Round[] = [];
  /** By run: of its pings since the last line, the one that came quickest. */
  private readonly heard = new Map<number, { best?: EntryOf<'clock'>; dueMs: number }>();

  constructor(
    private readonly run: number,
    private readonly clock: () => number,
  ) {
    this.echo.listen((message) => this.receive(message));
  }

  /** The nodes that are `greeted` are only told the time. */
  sendRound(measured: readonly string[], greeted: readonly string[]): void {
    const t = Math.round(this.clock());
    this.rounds.push({ t, rttMs: new Map(measured.map((node) => [node, null])) });
    for (const node of [...measured, ...greeted]) this.send(parseAddress(node) ?? 0);
  }

  /** The rounds that are over, and the clocks that have been heard. */
  takeLines(which: 'due' | 'all'): Entry[] {
    const nowMs = this.clock();
    const open = this.rounds.findIndex(
      ({ t, rttMs }) => nowMs - t < TIMEOUT_MS && [...rttMs.values()].includes(null),
    );
    const lines = linesOf(this.rounds.splice(0, open < 0 ? this.rounds.length : open));
    for (const [run, { best, dueMs }] of this.heard) {
      if (which === 'due' && nowMs < dueMs) continue;
      if (best) {
        lines.push(best);
        this.heard.set(run, { dueMs: nowMs + CLOCK_LINE_MS });
      } else this.heard.delete(run);
    }
    return lines;
  }

  close(): void {
    this.echo.close();
  }

  private send(node: Address): void {
    const microseconds = Math.round(this.clock() * 1000);
    const stamp = new ByteWriter(STAMP_BYTES).u32(MAGIC).u32(this.run);
    this.echo.send(
      node,
      stamp
        .u32(microseconds / 2 ** 32)
        .u32(microseconds % 2 ** 32)
        .finish(),
    );
  }

  private receive({ isRequest, source, data }: EchoMessage): void {
    if (data.length < STAMP_BYTES || data.readUInt32BE(0) !== MAGIC) return;
    const run = data.readUInt32BE(4);
    const sentMs = Number(data.readBigUInt64BE(8)) / 1000;
    const nowMs = this.clock();
    if (isRequest && run !== this.run) {
      this.hear({ type: 'clock', t: Math.round(nowMs), run, theirs: Math.round(sentMs) });
    } else if (!isRequest && run === this.run && sentMs <= nowMs && nowMs - sentMs < TIMEOUT_MS) {
      const node = formatAddress(source);
      const { rttMs } = this.rounds.findLast(({ t }) => t <= sentMs + 1) ?? {};
      if (rttMs?.get(node) === null) rttMs.set(node, Math.round((nowMs - sentMs) * 10) / 10);
    }
  }

  private hear(stamp: EntryOf<'clock'>): void {
    const { best, dueMs = 0 } = this.heard.get(stamp.run) ?? {};
    if (dueMs === 0 && this.heard.size >= MAX_HEARD_RUNS) return;
    if (best && best.t - best.theirs <= stamp.t - stamp.theirs) return;
    this.heard.set(stamp.run, { best: stamp, dueMs });
  }
}

/** One line for each stretch of rounds that went to the same nodes. */
function linesOf(rounds: readonly Round[]): Entry[] {
  const lines: EntryOf<'pings'>[] = [];
  for (const { t, rttMs } of rounds.filter((round) => round.rttMs.size > 0)) {
    let line = lines.at(-1);
    if (!line || Object.keys(line.rttMs).join() !== [...rttMs.keys()].join()) {
      lines.push((line = { type: 'pings', t, afterMs: [], rttMs: {} }));
    }
    line.afterMs.push(t - line.t);
    for (const [node, ms] of rttMs) (line.rttMs[node] ??= []).push(ms);
  }
  return lines;
}
