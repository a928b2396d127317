import { sequenceLead } from '../../core/sequence.ts';
import { HYST_SCALING, HYST_THRESHOLD_HIGH, HYST_THRESHOLD_LOW } from '../parameters.ts';

/** A HELLO counts as lost when it is half an interval late. */
const HELLO_GRACE = 1.5;

/** A wider gap in packet sequence numbers means that the sender restarted. */
const MAX_GAP = 256;

/** RFC 3626 §14.3: slow to trust a link, and quick to give it up. */
export class Hysteresis {
  /** L_link_pending: the link may not be used yet, or no longer. */
  pending = true;
  /** When silence next counts as a lost packet. */
  deadlineMs = Infinity;
  private quality = 0;
  private lastSequence: number | undefined;
  /** Losses since the last packet that silence has already been charged for. */
  private silentLosses = 0;

  constructor(public helloIntervalMs: number) {}

  receivePacket(sequence: number, nowMs: number): void {
    const gap = sequenceLead(sequence, this.lastSequence ?? sequence) - 1;
    if (gap <= MAX_GAP) for (let lost = this.silentLosses; lost < gap; lost++) this.score(0);
    this.score(1);
    this.lastSequence = sequence;
    this.silentLosses = 0;
    this.deadlineMs = nowMs + HELLO_GRACE * this.helloIntervalMs;
  }

  countSilence(nowMs: number): void {
    for (; this.deadlineMs <= nowMs; this.deadlineMs += this.helloIntervalMs) {
      this.silentLosses++;
      this.score(0);
    }
  }

  private score(received: 0 | 1): void {
    this.quality = (1 - HYST_SCALING) * this.quality + HYST_SCALING * received;
    if (this.quality > HYST_THRESHOLD_HIGH) this.pending = false;
    if (this.quality < HYST_THRESHOLD_LOW) this.pending = true;
  }
}
