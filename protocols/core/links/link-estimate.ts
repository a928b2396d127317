import type { NextHop } from '../engine.ts';
import { LossMeter } from './loss-meter.ts';
import type { Mobility } from './mobility.ts';
import { SpeedMeter } from './speed-meter.ts';

/** Costs are in hops over a clean, fast link. This is the most that OLSR's messages can carry. */
export const WORST_COST = 96;

/** A link that is this fast costs one hop. Above it, waiting for the channel takes most of the time. */
const FAST_KBPS = 8000;
/**
 * A link that loses broadcasts at the lowest rate has no margin for the high ones. A packet is taken
 * to need this many hops' time more for the whole of the round-trip loss.
 */
const SLOWDOWN_PER_LOSS = 4;
const NEGLIGIBLE_LOSS = 0.03;
/** The cost stays until the estimate is this many times as high, or as low. */
const HYSTERESIS = 1.25;
/** A radio repeats a unicast that collides, so more loss than this is the link's own. */
const MAX_COLLIDED_PROBES = 0.3;
/** A link counts as carrying traffic for this long after a packet. */
const IN_USE_MS = 3000;

/** The round-trip loss that gives a radio link this cost, if its speed does not. */
export function lossAtCost(cost: number): number {
  return cost > 1 ? (cost - 1) / (cost + SLOWDOWN_PER_LOSS) + NEGLIGIBLE_LOSS : 0;
}

/** What all of a node's links have in common. */
export interface Channel {
  readonly mobility: Mobility;
  /** The share of broadcasts that meet no hidden node's traffic. */
  readonly quietShare: number;
}

/** All that this node knows of the link to one neighbour, under any protocol. */
export class LinkEstimate {
  readonly inbound = new LossMeter();
  readonly speed = new SpeedMeter();
  /** The share of the neighbour's broadcasts that we miss, as of the last `update`. */
  inboundLoss = 0;
  /** The share of ours that the neighbour says it misses. */
  outboundLoss: number | undefined;
  /** The share of recent probes that went unanswered. */
  probeLoss = 0;
  /** Probes have gone unanswered, and none has been answered since. */
  hasFailed = false;
  usedMs = -Infinity;
  /** The expected time to get a packet across (ETT), as of the last `update`. */
  cost = 1;

  constructor(
    readonly nextHop: NextHop,
    readonly isWired: boolean,
    private readonly channel: Channel,
  ) {}

  /** Of broadcasts there and back. Zero where none are counted. */
  get roundTripLoss(): number {
    return 1 - (1 - this.inboundLoss) * (1 - (this.outboundLoss ?? this.inboundLoss));
  }

  /** Whether it costs more for its measured speed than for its loss. */
  get isSlow(): boolean {
    return this.measuredTime > HYSTERESIS * this.inferredTime;
  }

  /**
   * What a broadcast says of the link. Beside heavy traffic it says little, and a flow would flee from
   * its own collisions. Walkers have nothing better to go by.
   */
  get weight(): number {
    const { quietShare, mobility } = this.channel;
    if (this.isWired || this.probeLoss > MAX_COLLIDED_PROBES) return 1;
    return Math.max(quietShare, mobility.level);
  }

  isInUse(nowMs: number): boolean {
    return nowMs - this.usedMs < IN_USE_MS;
  }

  /** Silence counts as loss. */
  update(nowMs: number): void {
    const { inbound, channel, weight } = this;
    this.speed.expire(nowMs);
    this.inboundLoss = channel.mobility.lossOf(inbound.trend(inbound.missedAt(nowMs) * weight));
    const time = Math.max(this.inferredTime, this.measuredTime);
    const cost = this.hasFailed ? WORST_COST : Math.min(time / (1 - this.loss), WORST_COST);
    const hasMoved = Math.max(cost / this.cost, this.cost / cost) > HYSTERESIS;
    if (hasMoved || cost === 1 || cost === WORST_COST) this.cost = cost;
  }

  private get loss(): number {
    return Math.max(0, this.roundTripLoss - NEGLIGIBLE_LOSS);
  }

  private get inferredTime(): number {
    return this.isWired ? 1 : 1 + SLOWDOWN_PER_LOSS * this.loss;
  }

  private get measuredTime(): number {
    return FAST_KBPS / (this.speed.kbps ?? Infinity);
  }
}
