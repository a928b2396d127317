import { getOrCreate } from '../../protocols/core/collections.ts';
import { TokenBucket } from '../../protocols/core/token-bucket.ts';

const SAME_LINE = { perSecond: 1 / 60, burst: 10 };
const ALL_LINES = { perSecond: 2, burst: 500 };
const REMEMBERED_LINES = 1024;

/** Keeps a flapping link or a hostile neighbour from wearing out the SD card. */
export class LogLimiter {
  private readonly all = new TokenBucket(ALL_LINES.perSecond, ALL_LINES.burst);
  private readonly byLine = new Map<string, TokenBucket>();
  private leftOut = 0;

  /** The line to write, if any. */
  pass(line: string, nowMs: number): string | undefined {
    if (this.byLine.size >= REMEMBERED_LINES) this.byLine.clear();
    const { perSecond, burst } = SAME_LINE;
    const same = getOrCreate(this.byLine, line, () => new TokenBucket(perSecond, burst));
    if (!same.take(nowMs) || !this.all.take(nowMs)) {
      this.leftOut++;
      return undefined;
    }
    const { leftOut } = this;
    this.leftOut = 0;
    return leftOut > 0 ? `${line} (earlier lines left out: ${leftOut})` : line;
  }
}
