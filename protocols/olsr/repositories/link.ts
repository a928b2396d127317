import type { Address } from '../../core/address.ts';
import type { NextHop } from '../../core/engine.ts';
import type { LinkEstimate } from '../../core/links/link-estimate.ts';
import type { LinkTable } from '../../core/links/link-table.ts';
import { CABLE_DISCOUNT, HOLD_INTERVALS, HOP_COST, type OlsrParameters } from '../parameters.ts';
import {
  costOf,
  FULL,
  LEAST_USEFUL,
  PERFECT,
  type Quality,
  qualityFor,
  qualityOf,
} from '../quality.ts';
import type { ChurnReport, Digest } from '../wire/adaptive.ts';
import { LinkType } from '../wire/bodies.ts';
import { Hysteresis } from './hysteresis.ts';

export type LinkState = 'symmetric' | 'asymmetric' | 'pending' | 'lost';

/** Answers to probes stand in for HELLOs for this many validity times, and no longer. */
const STAND_IN_VALIDITIES = 3;
/** A failed link is one-way if the neighbour is heard this well, and does not answer in this time. */
const ONE_WAY = { mostLoss: 0.15, answerMs: 500 };
/** Some neighbours flood every change of the quality that we tell them, so small ones are kept back. */
const LEAST_LQ_STEP = 0.04 * FULL;

/** What a HELLO says of the link that it came by. */
export interface HelloInfo {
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
  readonly nextHop: NextHop;
  /** L_time */
  expiresMs = -Infinity;
  /** This and the next two are as of the last `refresh`. */
  state: LinkState = 'pending';
  /** The shares of packets that arrive, as HELLOs give them. */
  quality: Quality = 0;
  /** What the next TC will say that it costs. */
  measuredCost = Infinity;
  /** What routes take it to cost. That follows our TCs, so that the whole mesh agrees on it. */
  cost = Infinity;
  /** The neighbour is a manetd with adaptive timers: it answers probes, and shares its topology. */
  isAdaptive = false;
  /** What came with its last digest. */
  churn: ChurnReport | undefined;
  /** The link is symmetric, yet the last HELLO listed nobody: the neighbour has restarted. */
  hasForgottenUs = false;
  /** L_SYM_time */
  private symmetricUntilMs = -Infinity;
  /** L_ASYM_time */
  private heardUntilMs = -Infinity;
  /** L_LOST_LINK_time */
  private lostUntilMs = -Infinity;
  private lq = 0;
  private nlq = 0;
  private intervalMs: number;
  private validityMs = 0;
  private listedMs = -Infinity;
  /** Since when HELLOs have come without a digest. */
  private bareSinceMs = Infinity;
  private readonly holdMs: number;
  private readonly hysteresis: Hysteresis | undefined;

  constructor(
    readonly estimate: LinkEstimate,
    /** The neighbour's main address. */
    readonly neighbor: Address,
    private readonly parameters: OlsrParameters,
  ) {
    this.nextHop = estimate.nextHop;
    this.intervalMs = parameters.helloIntervalMs;
    this.holdMs = HOLD_INTERVALS * parameters.helloIntervalMs;
    if (parameters.hysteresis) this.hysteresis = new Hysteresis(parameters.helloIntervalMs);
  }

  /** RFC 3626 §7.1.1. A link that has failed comes back only when a probe is answered. */
  receiveHello({ listedAs, nlq, isAlone, intervalMs, validityMs }: HelloInfo, nowMs: number): void {
    const { estimate } = this;
    this.heardUntilMs = nowMs + validityMs;
    this.intervalMs = intervalMs;
    this.validityMs = validityMs;
    this.bareSinceMs = Math.min(this.bareSinceMs, nowMs);
    // Another daemon has taken its place, which no probe can confirm.
    if (nowMs - this.bareSinceMs > intervalMs) {
      this.isAdaptive = estimate.hasFailed = false;
      this.churn = undefined;
    }
    this.hasForgottenUs = isAlone && this.state === 'symmetric';
    if (listedAs === LinkType.lost) {
      this.symmetricUntilMs = this.listedMs = -Infinity;
    } else if (listedAs === LinkType.symmetric || listedAs === LinkType.asymmetric) {
      this.listedMs = nowMs;
      this.nlq = nlq ?? FULL;
      estimate.outboundLoss = nlq === undefined ? undefined : 1 - nlq / FULL;
      if (!estimate.hasFailed) this.confirm(nowMs);
    }
    if (estimate.hasFailed && estimate.inboundLoss < ONE_WAY.mostLoss) {
      this.symmetricUntilMs = Math.min(this.symmetricUntilMs, nowMs + ONE_WAY.answerMs);
    }
    this.expiresMs = Math.max(this.expiresMs, this.heardUntilMs);
    if (this.hysteresis) this.hysteresis.helloIntervalMs = intervalMs;
  }

  receiveDigest({ churn }: Digest): void {
    this.churn = churn;
    this.isAdaptive = true;
    this.bareSinceMs = Infinity;
  }

  receivePacket(table: LinkTable, sequence: number, nowMs: number): void {
    table.hear(this.estimate, sequence, this.intervalMs, nowMs);
    this.judge(nowMs, (hysteresis) => hysteresis.receivePacket(sequence, nowMs));
  }

  /** RFC 3626 §13: the link layer says that the link is broken. */
  lose(nowMs: number): void {
    this.lostUntilMs = this.expiresMs = nowMs + this.holdMs;
    this.symmetricUntilMs = this.listedMs = -Infinity;
  }

  /**
   * Probes go unanswered. A kernel forwards while its daemon restarts, so a silent neighbour stays
   * for the RFC's holding time, at the worst cost. Hop count has no such cost.
   */
  fail(isHeard: boolean, nowMs: number): void {
    const holdMs = isHeard || this.parameters.metric === 'hop' ? 0 : this.holdMs;
    this.symmetricUntilMs = Math.min(this.symmetricUntilMs, nowMs + holdMs);
    if (!isHeard) this.heardUntilMs = -Infinity;
  }

  /** A HELLO or the answer to a probe shows that it works both ways. */
  confirm(nowMs: number): void {
    const limitMs = this.listedMs + STAND_IN_VALIDITIES * this.validityMs;
    this.symmetricUntilMs = Math.min(nowMs + this.validityMs, limitMs);
    this.expiresMs = Math.max(this.expiresMs, this.symmetricUntilMs + this.holdMs);
  }

  /** Brings `state` up to date, and returns when it may next change of its own accord. */
  refresh(nowMs: number): number {
    const { estimate } = this;
    this.judge(nowMs, (hysteresis) => hysteresis.countSilence(nowMs));
    const [state, untilMs] = this.stateAt(nowMs);
    const isEtx = this.parameters.metric === 'etx';
    estimate.update(nowMs);
    this.publishLq(Math.round(FULL * (1 - estimate.inboundLoss)), nowMs);
    this.state = state;
    this.quality = isEtx ? qualityOf(this.lq, this.nlq) : PERFECT;
    const cost = isEtx ? costOf(qualityFor(HOP_COST * estimate.cost)) : HOP_COST;
    this.measuredCost =
      costOf(this.quality) < Infinity ? cost - (estimate.isWired ? CABLE_DISCOUNT : 0) : Infinity;
    return Math.min(
      untilMs,
      this.expiresMs,
      this.hysteresis?.deadlineMs ?? Infinity,
      isEtx && state === 'symmetric' ? estimate.inbound.nextMissMs(nowMs) : Infinity,
    );
  }

  /** Silence raises the cost, but only the end of a HELLO's validity makes the link unusable. */
  private publishLq(measured: number, nowMs: number): void {
    const isSilent = this.estimate.inbound.missedAt(nowMs) > 0;
    const lq = isSilent ? Math.max(measured, Math.min(this.lq, LEAST_USEFUL)) : measured;
    if (lq > FULL - LEAST_LQ_STEP / 4) this.lq = FULL;
    else if (Math.abs(lq - this.lq) > LEAST_LQ_STEP) this.lq = lq;
  }

  /** RFC 3626 §6.2, as §13 and §14.2 amend it. */
  private stateAt(nowMs: number): [LinkState, untilMs: number] {
    if (this.lostUntilMs > nowMs) return ['lost', this.lostUntilMs];
    if (this.hysteresis?.pending) return ['pending', Infinity];
    if (this.symmetricUntilMs > nowMs) return ['symmetric', this.symmetricUntilMs];
    if (this.heardUntilMs > nowMs) return ['asymmetric', this.heardUntilMs];
    return ['lost', Infinity];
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
