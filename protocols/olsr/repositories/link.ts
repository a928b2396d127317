import type { Address } from '../../core/address.ts';
import type { NextHop } from '../../core/engine.ts';
import { HOLD_INTERVALS, type OlsrParameters } from '../parameters.ts';
import { costOf, FULL, LAST_RESORT, PERFECT, type Quality, qualityOf } from '../quality.ts';
import { LinkType } from '../wire/bodies.ts';
import { Hysteresis } from './hysteresis.ts';
import type { LossMeter } from './loss-meter.ts';

export type LinkState = 'symmetric' | 'asymmetric' | 'pending' | 'lost';

/** A silence is looked into when it has these odds, and lasts from two to seven HELLOs. */
const OVERDUE = { odds: 0.01, leastHellos: 2, mostHellos: 7 };
/** Answers to probes stand in for HELLOs for this many validity times, and no longer. */
const STAND_IN_VALIDITIES = 3;

/** A radio repeats a unicast that collides. If probes fail more than this, load is no excuse. */
const MAX_PROBE_LOSS = 0.3;

/** What a HELLO says of the link that it came by. */
export interface Greeting {
  /** The link type that it gives our interface, if any. */
  readonly listedAs: number | undefined;
  /** The share of our packets that the neighbour gets, if it says. */
  readonly nlq: number | undefined;
  /** It lists no link at all. */
  readonly isAlone: boolean;
  readonly intervalMs: number;
  readonly validityMs: number;
}

/** RFC 3626 §4.2.1: a link tuple, between one of our interfaces and one of a neighbour's. */
export class Link {
  /** L_time */
  expiresMs = -Infinity;
  /** This and the next two are as of the last `refresh`. */
  state: LinkState = 'pending';
  quality: Quality = 0;
  cost = Infinity;
  /** The neighbour is a manetd with adaptive timers: it answers probes, and shares its topology. */
  isAdaptive = false;
  /** The link is symmetric, yet the last HELLO listed nobody: the neighbour has restarted. */
  hasForgottenUs = false;
  /** When to ask by probe whether the link is still there. */
  doubtMs = Infinity;
  /** When it last carried traffic. */
  usedMs = -Infinity;
  /** L_SYM_time */
  private symmetricUntilMs = -Infinity;
  /** L_ASYM_time */
  private heardUntilMs = -Infinity;
  /** L_LOST_LINK_time */
  private lostUntilMs = -Infinity;
  /** Set from when probes fail until one is answered. Until this time it is a last resort. */
  private reprieveMs: number | undefined;
  private losesUnicast = false;
  private nlq = 0;
  private intervalMs: number;
  private validityMs = 0;
  private greetedMs = -Infinity;
  /** Since when HELLOs have come without a digest. */
  private bareSinceMs = Infinity;
  private readonly holdMs: number;
  private readonly hysteresis: Hysteresis | undefined;

  constructor(
    readonly nextHop: NextHop,
    /** The neighbour's main address. */
    readonly neighbor: Address,
    readonly meter: LossMeter,
    private readonly parameters: OlsrParameters,
  ) {
    this.intervalMs = parameters.helloIntervalMs;
    this.holdMs = HOLD_INTERVALS * parameters.helloIntervalMs;
    if (parameters.hysteresis) this.hysteresis = new Hysteresis(parameters.helloIntervalMs);
  }

  get hasFailed(): boolean {
    return this.reprieveMs !== undefined;
  }

  /** The share of probes that should go unanswered. Under hop count only one way is measured. */
  get roundTripLoss(): number {
    const { lq, loss } = this.meter;
    const nlq = this.parameters.metric === 'etx' ? this.nlq : lq;
    // Collisions are left out of the quality, but cost probes all the same.
    return Math.max(1 - (lq * nlq) / FULL ** 2, loss);
  }

  /** RFC 3626 §7.1.1 */
  receiveHello({ listedAs, nlq, isAlone, intervalMs, validityMs }: Greeting, nowMs: number): void {
    this.heardUntilMs = nowMs + validityMs;
    this.intervalMs = intervalMs;
    this.validityMs = validityMs;
    this.greetedMs = nowMs;
    this.bareSinceMs = Math.min(this.bareSinceMs, nowMs);
    if (this.isAdaptive && nowMs - this.bareSinceMs > intervalMs) {
      // Another daemon has taken its place, which no probe can confirm.
      this.isAdaptive = false;
      this.reprieveMs = undefined;
    }
    this.hasForgottenUs = isAlone && this.state === 'symmetric';
    if (listedAs === LinkType.lost) {
      this.symmetricUntilMs = -Infinity;
    } else if (listedAs === LinkType.symmetric || listedAs === LinkType.asymmetric) {
      this.symmetricUntilMs = this.heardUntilMs;
      this.expiresMs = this.symmetricUntilMs + this.holdMs;
      this.nlq = nlq ?? FULL;
      this.doubtMs = this.hasFailed ? nowMs : this.overdueMs(nowMs);
    }
    this.expiresMs = Math.max(this.expiresMs, this.heardUntilMs);
    if (this.hysteresis) this.hysteresis.helloIntervalMs = intervalMs;
  }

  receiveDigest(): void {
    this.isAdaptive = true;
    this.bareSinceMs = Infinity;
  }

  receivePacket(sequence: number, collisions: number, nowMs: number): void {
    if (this.losesUnicast) this.meter.excuseNothing();
    this.meter.receivePacket(sequence, this.intervalMs, this.losesUnicast ? 0 : collisions, nowMs);
    this.judge(nowMs, (hysteresis) => hysteresis.receivePacket(sequence, nowMs));
  }

  /** RFC 3626 §13: the link layer says that the link is broken. */
  lose(nowMs: number): void {
    this.lostUntilMs = this.expiresMs = nowMs + this.holdMs;
    this.symmetricUntilMs = -Infinity;
    this.doubtMs = Infinity;
  }

  /**
   * Probes go unanswered. The neighbour's kernel may still forward while its daemon restarts, so
   * the link stays a last resort for the RFC's holding time, unless it proves to be one-way.
   */
  fail(nowMs: number): void {
    const isHeardSince = this.greetedMs + this.holdMs > (this.reprieveMs ?? Infinity);
    this.reprieveMs = isHeardSince ? -Infinity : (this.reprieveMs ?? nowMs + this.holdMs);
    this.doubtMs = Infinity;
    if (!isHeardSince) this.heardUntilMs = -Infinity;
  }

  /** A probe was answered. */
  confirm(probeLoss: number, nowMs: number): void {
    this.losesUnicast = probeLoss > MAX_PROBE_LOSS;
    this.reprieveMs = undefined;
    if (this.symmetricUntilMs <= nowMs) return;
    const limitMs = this.greetedMs + STAND_IN_VALIDITIES * this.validityMs;
    this.symmetricUntilMs = Math.min(nowMs + this.validityMs, limitMs);
    this.expiresMs = Math.max(this.expiresMs, this.symmetricUntilMs + this.holdMs);
    this.doubtMs = this.overdueMs(nowMs);
  }

  /** Brings `state` up to date, and returns when it may next change of its own accord. */
  refresh(nowMs: number): number {
    this.judge(nowMs, (hysteresis) => hysteresis.countSilence(nowMs));
    const [state, untilMs] = this.stateAt(nowMs);
    this.state = state;
    if (this.hasFailed && state === 'symmetric') this.quality = LAST_RESORT;
    else if (this.parameters.metric === 'hop') this.quality = PERFECT;
    else this.quality = qualityOf(this.meter.lq, this.nlq);
    this.cost = costOf(this.quality);
    return Math.min(untilMs, this.expiresMs, this.hysteresis?.deadlineMs ?? Infinity);
  }

  /** RFC 3626 §6.2, as §13 and §14.2 amend it. Hop count has no way to advertise a last resort. */
  private stateAt(nowMs: number): [LinkState, untilMs: number] {
    if (this.lostUntilMs > nowMs) return ['lost', this.lostUntilMs];
    if (this.hysteresis?.pending) return ['pending', Infinity];
    const reprieveMs = this.hasFailed && this.parameters.metric === 'hop' ? 0 : this.reprieveMs;
    const symmetricUntilMs = Math.min(this.symmetricUntilMs, reprieveMs ?? Infinity);
    if (symmetricUntilMs > nowMs) return ['symmetric', symmetricUntilMs];
    if (this.heardUntilMs > nowMs) return ['asymmetric', this.heardUntilMs];
    return ['lost', Infinity];
  }

  private overdueMs(nowMs: number): number {
    const { odds, leastHellos, mostHellos } = OVERDUE;
    const hellos = Math.min(Math.max(this.meter.lossesWithOdds(odds), leastHellos), mostHellos);
    return nowMs + (hellos + 0.25) * this.intervalMs;
  }

  /** RFC 3626 §14.3: a link that hysteresis gives up is advertised as lost for a while. */
  private judge(nowMs: number, observe: (hysteresis: Hysteresis) => void): void {
    if (!this.hysteresis) return;
    const wasPending = this.hysteresis.pending;
    observe(this.hysteresis);
    if (this.hysteresis.pending === wasPending) return;
    this.lostUntilMs = wasPending ? -Infinity : Math.min(this.expiresMs, nowMs + this.holdMs);
  }
}
