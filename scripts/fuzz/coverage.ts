import { Session } from 'node:inspector/promises';

const OURS = /\/(protocols|daemon)\//;

/** V8's own count of the blocks that run. Jazzer.js would do, but its binary needs glibc 2.38. */
export class Coverage {
  private readonly seen = new Set<string>();

  private constructor(private readonly inspector: Session) {}

  /** It sees inside only those functions that are compiled afterwards. */
  static async start(): Promise<Coverage> {
    const inspector = new Session();
    inspector.connect();
    await inspector.post('Profiler.enable');
    await inspector.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
    return new Coverage(inspector);
  }

  get size(): number {
    return this.seen.size;
  }

  forget(): void {
    this.seen.clear();
  }

  /** Whether some block has run, since the last call, a number of times unlike any before. */
  async hasGrown(): Promise<boolean> {
    const { seen, size } = this;
    const { result } = await this.inspector.post('Profiler.takePreciseCoverage');
    for (const { url, scriptId, functions } of result) {
      if (!OURS.test(url)) continue;
      for (const { startOffset, count } of functions.flatMap(({ ranges }) => ranges)) {
        seen.add(`${scriptId} ${startOffset} ${Math.clz32(count)}`);
      }
    }
    return seen.size > size;
  }
}
