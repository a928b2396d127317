import type { LabNode } from './node.ts';
import type { LabProcess } from './process.ts';
import { waitFor } from './wait.ts';

const MAX_SECONDS = 900;

/** A steady ping, and what has been answered so far. */
export class Pinger {
  private readonly ping: LabProcess;

  constructor(from: LabNode, address: string, intervalMs = 50) {
    const count = (MAX_SECONDS * 1000) / intervalMs;
    this.ping = from.spawn([
      'ping',
      '-nD',
      '-i',
      `${intervalMs / 1000}`,
      '-c',
      `${count}`,
      address,
    ]);
  }

  /** Sequence numbers, which start at 1. */
  get answered(): number[] {
    return [...this.ping.stdout.matchAll(/icmp_seq=(\d+) ttl/g)].map(([, number]) =>
      Number(number),
    );
  }

  /** Of those sent before the latest to be answered. */
  get lost(): number {
    const answered = new Set(this.answered);
    return Math.max(0, ...answered) - answered.size;
  }

  /** The longest time between two answers in a row. */
  get longestGapMs(): number {
    const stamps = [...this.ping.stdout.matchAll(/^\[([\d.]+)\].* ttl=/gm)];
    const timesMs = stamps.map(([, seconds]) => Number(seconds) * 1000);
    return Math.max(...timesMs.map((timeMs, index) => timeMs - (timesMs[index - 1] ?? timeMs)));
  }

  async moreAnswers(count: number, timeoutMs?: number): Promise<void> {
    const wanted = this.answered.length + count;
    await waitFor(`${count} more answers`, () => this.answered.length >= wanted, timeoutMs);
  }

  async stop(): Promise<void> {
    await this.ping.stop();
  }
}
