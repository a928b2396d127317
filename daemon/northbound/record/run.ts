import { version } from '../../../package.json';
import { Failure } from '../../base/failure.ts';
import { type Entry, FORMAT, FORMAT_VERSION } from '../../model/recording-format.ts';
import type { DaemonView } from '../daemon-view.ts';
import { Observer } from './observer.ts';
import { Pinger } from './pinger.ts';
import type { RecordingWriter } from './writer.ts';

export const MAX_PINGED = 32;
/** An outage's ends are then known to a quarter of a second each. */
const ROUND_MS = 500;
const ROUNDS_PER_LOOK = 2;
/** An SD card wears with each write, however small. A power cut loses what has come since. */
const ROUNDS_PER_WRITE = 20;
const GREET_AGAIN_MS = 60_000;

type Untimed<E> = E extends Entry ? Omit<E, 't'> : never;

/** The part of a recording that one process makes, on a clock that starts at zero and never jumps. */
export class Run {
  private readonly startMs = performance.now();
  private readonly id = Math.floor(Math.random() * 2 ** 32);
  private readonly clock = (): number => performance.now() - this.startMs;
  private readonly pinger = new Pinger(this.id, this.clock);
  private observer = new Observer();
  private readonly timer = setInterval(() => this.tick(), ROUND_MS);
  private readonly greetedMs = new Map<string, number>();
  private routed: string[] = [];
  private rounds = 0;
  readonly pinged: Set<string>;

  constructor(
    readonly writer: RecordingWriter,
    /** With none, the nearest nodes are pinged, each from when it is first known. */
    private readonly chosen: readonly string[],
    private readonly view: () => DaemonView,
    private readonly onFull: () => void,
  ) {
    this.pinged = new Set(chosen);
    const about = { format: FORMAT, version: FORMAT_VERSION, manetd: version } as const;
    writer.add({ type: 'start', ...about, run: this.id, t: 0, time: new Date().toISOString() });
    this.look();
  }

  /** Whether it was kept. */
  add(entry: Untimed<Entry>): boolean {
    return this.write([{ ...entry, t: this.t }]);
  }

  async mark(text: string): Promise<void> {
    const isKept = this.add({ type: 'mark', text });
    await this.save();
    if (!isKept) throw new Failure('there is no room for the mark; see "manetctl record status"');
  }

  async end(): Promise<void> {
    clearInterval(this.timer);
    const last: Entry[] = [...this.pinger.takeLines('all'), { type: 'stop', t: this.t }];
    for (const entry of last) this.writer.add(entry);
    this.pinger.close();
    await this.writer.close();
  }

  private get t(): number {
    return Math.round(this.clock());
  }

  private tick(): void {
    this.pinger.sendRound([...this.pinged], this.nextToGreet());
    if (++this.rounds % ROUNDS_PER_LOOK === 0) this.look();
    if (this.rounds % ROUNDS_PER_WRITE === 0) void this.save();
  }

  private save(): Promise<void> {
    this.write(this.pinger.takeLines('due'));
    return this.writer.flush();
  }

  private look(): void {
    const view = this.view();
    const nearestFirst = view.reports.routes().sort((a, b) => a.hops - b.hops);
    this.routed = [...new Set(nearestFirst.map(({ node }) => node))];
    for (const node of this.chosen.length > 0 ? [] : this.routed) {
      if (this.pinged.size < MAX_PINGED) this.pinged.add(node);
    }
    this.write(this.observer.look(view, this.t));
  }

  /** Any node may be recording, and two recordings need a ping between them to share a clock. */
  private nextToGreet(): string[] {
    const { greetedMs, t } = this;
    for (const [node, atMs] of greetedMs) if (t - atMs > GREET_AGAIN_MS) greetedMs.delete(node);
    const next = this.routed.find((node) => !this.pinged.has(node) && !greetedMs.has(node));
    if (next === undefined) return [];
    greetedMs.set(next, t);
    return [next];
  }

  /** Whether all were kept. */
  private write(entries: readonly Entry[]): boolean {
    const fates = new Set(entries.map((entry) => this.writer.add(entry)));
    if (fates.has('full')) queueMicrotask(this.onFull);
    // What was lost is said again.
    if (fates.has('lost')) this.observer = new Observer();
    return !fates.has('full') && !fates.has('lost');
  }
}
