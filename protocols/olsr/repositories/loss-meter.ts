import { FULL } from '../quality.ts';
import { sequenceLead } from '../wire/numbers.ts';

/** The time constant of the average, in HELLO intervals. More packets in it make it more exact. */
const MEMORY_INTERVALS = 45;
/** Until this many packets are counted, the link gets a third of the credit. */
const YOUNG_PACKETS = 3.5;
/** A lossy link is charged for up to this many more, so that a lucky start attracts no routes. */
const DOUBTED_PACKETS = 8;
/** A wider gap in packet sequence numbers, or a leap back, means that the sender restarted. */
const MAX_GAP = 256;
/** No link is taken to be better than this when its silences are judged. */
const LEAST_LOSS = 0.05;
const OUTAGE_ODDS = 1e-5;
const RECENT_PACKETS = 8;

/**
 * Measures the share of a neighbour's packets that arrive, from the gaps in their numbers.
 *
 * Every change of `lq` is flooded, so it follows the average only where that is more than noise.
 * The average is long, and starts afresh when the last few packets are at odds with it.
 */
export class LossMeter {
  /** Of FULL. */
  lq = 0;
  private sent = 0;
  private lost = 0;
  /** The share of packets that load alone may have cost, on average and of late. */
  private collisions = { mean: 0, latest: 0 };
  /** One bit for each recent packet, set if it was lost. */
  private recent = 0;
  private lastSequence: number | undefined;
  private lastMs = -Infinity;

  get loss(): number {
    return this.sent > 0 ? this.lost / this.sent : 0;
  }

  get isYoung(): boolean {
    return this.sent < YOUNG_PACKETS;
  }

  /** How many losses in a row have only these odds. */
  lossesWithOdds(odds: number): number {
    return Math.log(odds) / Math.log(Math.max(this.loss, LEAST_LOSS));
  }

  receivePacket(
    sequence: number,
    helloIntervalMs: number,
    collisions: number,
    nowMs: number,
  ): void {
    const gap = sequenceLead(sequence, this.lastSequence ?? sequence - 1) - 1;
    if (gap < 0 && gap >= -RECENT_PACKETS) {
      this.countLate(-gap - 1);
      return;
    }
    const kept = Math.exp((this.lastMs - nowMs) / (MEMORY_INTERVALS * helloIntervalMs));
    const wasYoung = this.isYoung;
    // A link that was away for a while is no lossier for it.
    const plausible = this.lossesWithOdds(OUTAGE_ODDS);
    const missed = gap < 0 || gap > MAX_GAP ? 0 : gap;
    const losses = Math.round(missed > plausible ? plausible / 2 : missed);
    this.sent *= kept;
    this.lost *= kept;
    this.lastSequence = sequence;
    this.lastMs = nowMs;
    for (let left = losses; left > 0; left--) this.count(1);
    this.count(0);
    const { mean } = this.collisions;
    const weight = Math.min(1, (losses + 1) / this.sent);
    this.collisions = { mean: mean + (collisions - mean) * weight, latest: collisions };
    this.publish(this.startAfreshIfChanged() || wasYoung);
  }

  excuseNothing(): void {
    this.collisions = { mean: 0, latest: 0 };
  }

  private count(lost: 0 | 1): void {
    this.sent++;
    this.lost += lost;
    this.recent = ((this.recent << 1) | lost) % 2 ** RECENT_PACKETS;
  }

  /** A packet that was overtaken has been counted as lost. */
  private countLate(behind: number): void {
    if ((this.recent & (1 << behind)) === 0) return;
    this.recent ^= 1 << behind;
    this.lost = Math.max(0, this.lost - 1);
    this.publish(this.isYoung);
  }

  private startAfreshIfChanged(): boolean {
    const { sent, recent } = this;
    if (sent < 2 * RECENT_PACKETS) return false;
    const lost = recent === 0 ? 0 : recent.toString(2).replaceAll('0', '').length;
    const before = Math.min(Math.max((this.lost - lost) / (sent - RECENT_PACKETS), 0), 1);
    const spread = Math.sqrt(RECENT_PACKETS * before * (1 - before));
    if (Math.abs(lost - RECENT_PACKETS * before) <= 3 * spread + 2) return false;
    this.sent = RECENT_PACKETS;
    this.lost = lost;
    this.collisions.mean = Math.max(this.collisions.mean, this.collisions.latest);
    return true;
  }

  private publish(regardless: boolean): void {
    const { loss, sent, isYoung } = this;
    const isClean = loss < LEAST_LOSS / 2;
    const measured = isClean ? 1 : ((1 - loss) * sent) / (sent + DOUBTED_PACKETS * loss);
    // Load must not make a link look worse than it did, or a flow would flee from its own collisions.
    const atBest = measured / (1 - Math.max(this.collisions.mean, this.collisions.latest));
    const share = isYoung ? measured / 3 : Math.min(Math.max(this.lq / FULL, measured), atBest);
    const noise = Math.max(LEAST_LOSS * share, 1.5 * Math.sqrt((loss * (1 - loss)) / sent));
    if (regardless || isClean || Math.abs(share - this.lq / FULL) > noise) {
      this.lq = Math.round(FULL * share);
    }
  }
}
