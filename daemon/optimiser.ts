import { setFlagsFromString } from 'node:v8';

const BUSY_PACKETS = 2000;
const WINDOW_MS = 1000;

/**
 * The daemon starts without V8's optimising compiler, which takes 6 MB. A node that carries many
 * packets itself gets it after all: its code then runs four times as fast.
 */
export class Optimiser {
  private left = BUSY_PACKETS;
  private sinceMs = -Infinity;

  countPacket(): void {
    if (--this.left > 0) return;
    const nowMs = performance.now();
    const isBusy = nowMs - this.sinceMs < WINDOW_MS;
    if (isBusy) setFlagsFromString('--opt');
    this.left = isBusy ? Infinity : BUSY_PACKETS;
    this.sinceMs = nowMs;
  }
}
