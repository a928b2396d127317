import type { Address } from '../../core/address.ts';
import type { NextHop } from '../../core/engine.ts';
import { HOLD_INTERVALS, HOP_COST, type OlsrParameters } from '../parameters.ts';
import { LinkType } from '../wire/bodies.ts';
import { Hysteresis } from './hysteresis.ts';

export type LinkState = 'symmetric' | 'asymmetric' | 'pending' | 'lost';

/** RFC 3626 §4.2.1: a link tuple, between one of our interfaces and one of a neighbour's. */
export class Link {
  readonly cost = HOP_COST;
  /** L_time */
  expiresMs = -Infinity;
  /** As of the last `refresh`. */
  state: LinkState = 'pending';
  /** L_SYM_time */
  private symmetricUntilMs = -Infinity;
  /** L_ASYM_time */
  private heardUntilMs = -Infinity;
  /** L_LOST_LINK_time */
  private lostUntilMs = -Infinity;
  private readonly holdMs: number;
  private readonly hysteresis: Hysteresis | undefined;

  constructor(
    readonly nextHop: NextHop,
    /** The neighbour's main address. */
    readonly neighbor: Address,
    parameters: OlsrParameters,
  ) {
    this.holdMs = HOLD_INTERVALS * parameters.helloIntervalMs;
    if (parameters.hysteresis) this.hysteresis = new Hysteresis(parameters.helloIntervalMs);
  }

  /** RFC 3626 §7.1.1. `listedAs` is the link type that the HELLO gives our interface, if any. */
  receiveHello(
    listedAs: number | undefined,
    intervalMs: number,
    validityMs: number,
    nowMs: number,
  ): void {
    this.heardUntilMs = nowMs + validityMs;
    if (listedAs === LinkType.lost) {
      this.symmetricUntilMs = -Infinity;
    } else if (listedAs === LinkType.symmetric || listedAs === LinkType.asymmetric) {
      this.symmetricUntilMs = this.heardUntilMs;
      this.expiresMs = this.symmetricUntilMs + this.holdMs;
    }
    this.expiresMs = Math.max(this.expiresMs, this.heardUntilMs);
    if (this.hysteresis) this.hysteresis.helloIntervalMs = intervalMs;
  }

  receivePacket(sequence: number, nowMs: number): void {
    this.judge(nowMs, (hysteresis) => hysteresis.receivePacket(sequence, nowMs));
  }

  /** RFC 3626 §13: the link layer says that the link is broken. */
  fail(nowMs: number): void {
    this.lostUntilMs = this.expiresMs = nowMs + this.holdMs;
  }

  /** Brings `state` up to date, and returns when it may next change of its own accord. */
  refresh(nowMs: number): number {
    this.judge(nowMs, (hysteresis) => hysteresis.countSilence(nowMs));
    const [state, untilMs] = this.stateAt(nowMs);
    this.state = state;
    return Math.min(untilMs, this.expiresMs, this.hysteresis?.deadlineMs ?? Infinity);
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
