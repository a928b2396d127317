import { setFlagsFromString } from 'node:v8';

/** V8's compilers, which the daemon starts without, and how much work in how long is worth each one's memory. */
const COMPILERS = {
  /** 2 MB, for 1.4 times the speed. */
  baseline: { flag: '--sparkplug', tasks: 2000, withinMs: 5000 },
  /** 6 MB, for four times the speed. */
  optimising: { flag: '--opt', tasks: 2000, withinMs: 1000 },
};

/** Turns a compiler on, for good, once the daemon is busy. */
export class Optimiser {
  private left: number;
  private sinceMs = -Infinity;

  constructor(private readonly compiler: keyof typeof COMPILERS) {
    this.left = COMPILERS[compiler].tasks;
  }

  countTask(): void {
    if (--this.left > 0) return;
    const { flag, tasks, withinMs } = COMPILERS[this.compiler];
    const nowMs = performance.now();
    const isBusy = nowMs - this.sinceMs < withinMs;
    if (isBusy) setFlagsFromString(flag);
    this.left = isBusy ? Infinity : tasks;
    this.sinceMs = nowMs;
  }
}
