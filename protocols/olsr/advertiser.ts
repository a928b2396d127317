import type { Address } from '../core/address.ts';
import { addedMs } from '../core/air/airtime.ts';
import type { Random } from '../core/random.ts';
import { nextSequence, randomSequence, sequenceLead } from '../core/sequence.ts';
import { TokenBucket } from '../core/token-bucket.ts';
import { urgencyOfChange, withoutFringe } from './changes.ts';
import type { Composer } from './composer.ts';
import type { DatabaseExchange } from './database/exchange.ts';
import type { HelloTimer } from './hello-timer.ts';
import type { LoadSet } from './load/load-set.ts';
import { bundleBytes } from './outbox.ts';
import {
  HOLD_INTERVALS,
  maxJitterMs,
  type OlsrParameters,
  PROMPT_MS,
  soon,
  SUSPICION_MS,
  TC_ROUND_MS,
  tcRefreshMs,
  tcValidityMs,
} from './parameters.ts';
import type { Repositories } from './repositories/repositories.ts';
import { type Standby, STANDBY_TC_STRETCH } from './standby.ts';
import type { Transmitter, Urgency } from './transmitter.ts';
import { isRestart } from './wire/numbers.ts';
import { ansnOf, type Body, MAX_TTL } from './wire/packet.ts';

/** A starting node meets its neighbours in this time, and a TC before that would list too few. */
const FIRST_TC_MS = 400;
/** A change that moves routes but little waits this many times as long as one that matters. */
const ROUTINE_RESTS = 3;
const EARLY_RESTS = 1 / 3;

interface Parts {
  readonly parameters: OlsrParameters;
  readonly state: Repositories;
  readonly composer: Composer;
  readonly transmitter: Transmitter;
  readonly hellos: HelloTimer;
  readonly loads: LoadSet | undefined;
  /** Undefined under the RFC's timers. */
  readonly exchange: DatabaseExchange | undefined;
  readonly standby: Standby;
  readonly random: Random;
}

/** Decides when this node floods its TC, MID, HNA and LOAD. */
export class Advertiser {
  private periodicMs = Infinity;
  /** When to see whether something has changed that is worth a TC. */
  private reviewMs = Infinity;
  private sentMs = -Infinity;
  /** The air that our last TC added to a packet. */
  private bundleMs = 0;
  private wasStandingBy = false;
  private loadDueMs = Infinity;
  private firstTcMs = -Infinity;
  private readonly alarms = new TokenBucket(1, 3);
  private readonly earlyTcs = new TokenBucket(1, 3);
  /** Set while traffic waits for a TC. These neighbours are named with it. */
  private suspects: Set<Address> | undefined;
  private ansn: number;
  /** All that the last TC came with, apart from its links. */
  private lastAssociations = '';
  /** Until then, some node may still hold links that we advertised. */
  private advertisedUntilMs = -Infinity;
  /** Until then, some node may still hold networks that we used to announce. */
  private withdrawUntilMs = -Infinity;
  private seenVersion = 0;

  constructor(private readonly parts: Parts) {
    this.ansn = randomSequence(parts.random);
  }

  get deadlineMs(): number {
    return Math.min(this.periodicMs, this.reviewMs, this.loadDueMs);
  }

  /** How long a break may go unnoticed and then untold, in a mesh of the size that is known now. */
  get delayMs(): number {
    const { parameters } = this.parts;
    const silenceMs = HOLD_INTERVALS * parameters.helloIntervalMs;
    return silenceMs + Math.min(this.restMs, tcRefreshMs(parameters));
  }

  /** An interface has come up. */
  start(nowMs: number): void {
    const { parameters, loads } = this.parts;
    const dueMs = nowMs + this.jittered(parameters.tcIntervalMs);
    this.sendBy(dueMs);
    this.firstTcMs = nowMs + FIRST_TC_MS;
    this.withdrawOldNetworks(nowMs);
    if (loads?.flooded) this.loadDueMs = Math.min(this.loadDueMs, dueMs);
  }

  /** Others may hold networks that we no longer announce. Under the RFC's timers those expire. */
  withdrawOldNetworks(nowMs: number): void {
    if (this.parts.exchange) this.withdrawUntilMs = nowMs + tcValidityMs(this.parts.parameters);
  }

  /** RFC 3626 §9.3: after a link failure, a TC should not wait out its interval. */
  triggerTc(nowMs: number): void {
    const { exchange, parameters, random } = this.parts;
    if (!exchange) this.sendBy(nowMs + random() * maxJitterMs(parameters));
  }

  /** A node has joined somewhere. If it is an olsrd, nobody will tell it what it has missed. */
  noteNewNode(nowMs: number): void {
    const { parameters, standby, random } = this.parts;
    if (standby.isOn) return;
    this.sendBy(
      Math.max(nowMs + parameters.tcIntervalMs * (1 - random() / 2), this.sentMs + this.restMs),
    );
  }

  /** A link has failed under traffic. */
  raiseAlarm(suspects: readonly Address[], nowMs: number): void {
    if (this.parts.standby.isOn) return;
    this.suspects = new Set([...(this.suspects ?? []), ...suspects]);
    this.sendBy(Math.max(nowMs, this.alarms.readyMs));
  }

  /** The mesh still holds a TC of ours from before a restart. Ours must look newer. */
  supersede(ansn: number, sequence: number, nowMs: number): void {
    // One of this run's own TCs may come back in an update too.
    if (isRestart(ansn, this.ansn)) this.parts.composer.continueFrom(sequence);
    if (sequenceLead(ansn, this.ansn) <= 0) return;
    this.ansn = ansn;
    this.lastAssociations = '';
    this.reviewSoon(nowMs);
  }

  advance(nowMs: number): void {
    const { state, exchange } = this.parts;
    this.followStandby(nowMs);
    if (exchange && this.seenVersion !== state.advertisedVersion) this.reviewSoon(nowMs);
    this.seenVersion = state.advertisedVersion;
    if (nowMs < this.deadlineMs) return;
    if (state.mainAddress === undefined) {
      this.periodicMs = this.reviewMs = this.loadDueMs = Infinity;
      return;
    }
    if (nowMs >= Math.min(this.periodicMs, this.reviewMs)) this.review(nowMs);
    if (nowMs >= this.loadDueMs) this.floodLoad(nowMs);
  }

  private followStandby(nowMs: number): void {
    const { parameters, standby, random } = this.parts;
    if (standby.isOn === this.wasStandingBy) return;
    this.wasStandingBy = standby.isOn;
    this.suspects = undefined;
    // Other nodes resume at about the same time.
    if (!standby.isOn) this.sendBy(nowMs + random() * parameters.tcIntervalMs);
    else this.periodicMs = Math.max(nowMs, this.sentMs + this.jittered(this.refreshMs));
  }

  private get refreshMs(): number {
    const { parameters, state, standby } = this.parts;
    // A neighbour that cannot ask for what it missed gets what olsrd would give it.
    const canAsk = state.links.all().every((link) => link.state !== 'symmetric' || link.isAdaptive);
    if (!canAsk) return parameters.tcIntervalMs;
    return tcRefreshMs(parameters, standby.isOn ? STANDBY_TC_STRETCH : 1);
  }

  /** How long after a TC the next may go, unless there is air to spare. It grows with the mesh. */
  private get restMs(): number {
    const { parameters, state } = this.parts;
    const roundMs = this.bundleMs * state.topology.ansns.entries.size;
    return parameters.tcIntervalMs * Math.max(1, roundMs / TC_ROUND_MS);
  }

  /** The triggered budget pays for our own packet, but every relay repeats a TC. So a large mesh rests all the same. */
  private get earliestMs(): number {
    const extraRestMs = this.restMs - this.parts.parameters.tcIntervalMs;
    return Math.max(this.earlyTcs.readyMs, this.sentMs + EARLY_RESTS * extraRestMs);
  }

  /** After the HELLO, which tells the MPRs to relay it. */
  private reviewSoon(nowMs: number): void {
    const atMs = Math.max(soon(nowMs, this.parts.random) + 2 * PROMPT_MS, this.firstTcMs);
    this.reviewMs = Math.min(this.reviewMs, atMs);
  }

  private review(nowMs: number): void {
    const { state, composer, transmitter, exchange, standby } = this.parts;
    const costs = withoutFringe(state, composer.advertisedCosts());
    const associations = composer.associations();
    const said = JSON.stringify([state.mainAddress, associations]);
    const hasSaid = said === this.lastAssociations;
    let change = exchange && !standby.isOn ? urgencyOfChange(state, costs, nowMs) : undefined;
    if (exchange && !hasSaid && change !== 'urgent') change = 'early';
    const canTrigger = change && change !== 'routine' && transmitter.canTrigger(nowMs);
    const earlyMs = canTrigger ? this.earliestMs : Infinity;
    this.reviewMs = Math.min(earlyMs, change ? this.sentMs + this.waitMs(change) : Infinity);
    if (nowMs < Math.min(this.reviewMs, this.periodicMs)) return;

    if (change === 'urgent') this.suspects ??= new Set();
    let urgency: Urgency = 'routine';
    if (!exchange || (this.suspects && this.alarms.take(nowMs))) urgency = 'urgent';
    else if (earlyMs <= nowMs && this.earlyTcs.take(nowMs)) urgency = 'early';
    // A neighbour that missed a mere refresh must be able to tell.
    if (exchange || !hasSaid || !sameCosts(costs, state.neighborhood.advertised)) {
      this.ansn = nextSequence(this.ansn);
    }
    [this.lastAssociations, this.sentMs, this.reviewMs] = [said, nowMs, Infinity];
    this.sendTcs(costs, associations, urgency, nowMs);
  }

  /** From one TC to the next, when there is no air to spare. */
  private waitMs(change: Urgency): number {
    if (change === 'urgent') return this.parts.parameters.tcIntervalMs / 2;
    return this.restMs * (change === 'early' ? 1 : ROUTINE_RESTS);
  }

  private sendTcs(
    costs: ReadonlyMap<Address, number>,
    associations: readonly Body[],
    urgency: Urgency,
    nowMs: number,
  ): void {
    const { parameters, state, composer, transmitter, hellos, exchange, standby } = this.parts;
    const validityMs = tcValidityMs(parameters, standby.isOn ? STANDBY_TC_STRETCH : 1);
    // RFC 3626 §9.3: an empty set is advertised only until the last full one has expired.
    if (costs.size > 0) this.advertisedUntilMs = nowMs + validityMs;
    const tcs = exchange || nowMs < this.advertisedUntilMs ? composer.tcs(costs, this.ansn) : [];
    const withdrawal: Body[] = nowMs < this.withdrawUntilMs ? [{ kind: 'hna', networks: [] }] : [];
    const bodies = [...tcs, ...withdrawal, ...associations];
    const bundle = composer.originate(bodies, MAX_TTL, validityMs);
    exchange?.expectChange(nowMs);
    bundle.forEach((message, index) =>
      exchange?.database.store(message, ansnOf(bodies[index]), nowMs),
    );
    state.neighborhood.advertise(costs);

    // Relays pass on a suspicion at once, and with it the TC that it follows.
    const alarm: Body[] = this.suspects
      ? [{ kind: 'suspicion', addresses: [...this.suspects] }]
      : [];
    if (this.suspects) hellos.sendBy(nowMs);
    this.suspects = undefined;
    transmitter.flood(
      [...bundle, ...composer.originate(alarm, MAX_TTL, SUSPICION_MS)],
      urgency,
      nowMs,
    );

    this.periodicMs = nowMs + this.jittered(this.refreshMs);
    this.bundleMs = addedMs(bundleBytes(bundle));
  }

  /** Load changes while the topology does not, so its interval never grows. */
  private floodLoad(nowMs: number): void {
    const { parameters, composer, transmitter, loads, exchange } = this.parts;
    const { tcIntervalMs } = parameters;
    const bodies = loads && !this.parts.standby.isOn ? [loads.advertisement(composer.room)] : [];
    const bundle = composer.originate(bodies, MAX_TTL, HOLD_INTERVALS * tcIntervalMs);
    transmitter.flood(bundle, exchange ? 'routine' : 'urgent', nowMs);
    this.loadDueMs = exchange ? nowMs + this.jittered(tcIntervalMs) : this.periodicMs;
  }

  private sendBy(atMs: number): void {
    this.periodicMs = Math.min(this.periodicMs, atMs);
  }

  /** RFC 3626 §3.5, in proportion for a longer interval than the usual. */
  private jittered(intervalMs: number): number {
    const { parameters, random } = this.parts;
    return intervalMs * (1 - (random() * maxJitterMs(parameters)) / parameters.tcIntervalMs);
  }
}

function sameCosts(a: ReadonlyMap<Address, number>, b: ReadonlyMap<Address, number>): boolean {
  return a.size === b.size && [...a].every(([node, cost]) => b.get(node) === cost);
}
