import type { Random } from '../core/random.ts';
import type { Composer } from './composer.ts';
import type { LinkStateDatabase } from './database/database.ts';
import { isIdle } from './load/figures.ts';
import type { LoadSet } from './load/load-set.ts';
import type { MprSet } from './mpr.ts';
import { helloValidityMs, maxJitterMs, type OlsrParameters, soon } from './parameters.ts';
import type { Repositories } from './repositories/repositories.ts';
import { type Standby, STANDBY_HELLO_EVERY } from './standby.ts';
import type { Transmitter } from './transmitter.ts';
import type { Load } from './wire/load.ts';
import type { Body } from './wire/packet.ts';

/** A node with no load says so this many times in a row, and then in one HELLO of this many. */
const IDLE_LOAD = { repeats: 3, every: 8, validities: 4 };

interface Parts {
  readonly parameters: OlsrParameters;
  readonly state: Repositories;
  readonly mprs: MprSet;
  readonly composer: Composer;
  readonly transmitter: Transmitter;
  readonly loads: LoadSet | undefined;
  /** Undefined under the RFC's timers. */
  readonly database: LinkStateDatabase | undefined;
  readonly standby: Standby;
  readonly random: Random;
}

/** Sends HELLOs, and what rides with them: at their interval, and early where that is worth its air. */
export class HelloTimer {
  private periodicMs = Infinity;
  private earlyMs = Infinity;
  private mustGoEarly = false;
  private seenVersion = 0;
  private lastMprs = '';
  /** The HELLOs in a row that have had no load to report. */
  private idleHellos = 0;
  private turns = 0;

  constructor(private readonly parts: Parts) {}

  get deadlineMs(): number {
    return Math.min(this.periodicMs, this.earlyMs);
  }

  /** An interface has come up. */
  start(nowMs: number): void {
    const { database, random } = this.parts;
    this.sendBy(database ? soon(nowMs, random) : nowMs + this.jitterMs());
  }

  sendBy(atMs: number): void {
    this.periodicMs = Math.min(this.periodicMs, atMs);
  }

  /** A node that we have no route to needs a few of our packets to judge the link by. */
  greet(nowMs: number): void {
    this.idleHellos = 0;
    this.mustGoEarly = true;
    this.review(nowMs);
  }

  advance(nowMs: number): void {
    const { state, mprs, transmitter } = this.parts;
    if (this.seenVersion !== state.neighborVersion) this.review(nowMs);
    this.seenVersion = state.neighborVersion;
    if (nowMs < this.deadlineMs) return;

    const isEarly = nowMs < this.periodicMs;
    const selected = mprs.members.join();
    const hasNews = this.mustGoEarly || selected !== this.lastMprs;
    [this.earlyMs, this.mustGoEarly] = [Infinity, false];
    if (state.mainAddress === undefined) this.periodicMs = Infinity;
    else if (!isEarly || (hasNews && transmitter.canTrigger(nowMs))) {
      this.lastMprs = selected;
      this.send(isEarly, nowMs);
    }
  }

  private review(nowMs: number): void {
    const { database, transmitter, standby, random } = this.parts;
    if (database && !standby.isOn && this.earlyMs === Infinity && transmitter.canTrigger(nowMs)) {
      this.earlyMs = soon(nowMs, random);
    }
  }

  private send(isEarly: boolean, nowMs: number): void {
    const { parameters, state, composer, transmitter, database, standby } = this.parts;
    const validityMs = helloValidityMs(parameters);
    const isFull = !standby.isOn || ++this.turns % STANDBY_HELLO_EVERY === 0;
    const load = standby.isOn ? [] : this.loadToReport();
    const digests: Body[] = database
      ? [{ kind: 'digest', hash: database.digest, churn: standby.churn }]
      : [];
    const loadValidityMs = validityMs * (this.idleHellos > 0 ? IDLE_LOAD.validities : 1);
    for (const local of state.interfaces.values()) {
      const bundle = [
        ...composer.originate(isFull ? composer.hellos(local) : [], 1, validityMs),
        ...composer.originate(load, 1, loadValidityMs),
        ...composer.originate(digests, 1, validityMs),
      ];
      transmitter.sendHello(local, bundle, isEarly, nowMs);
    }
    this.periodicMs = nowMs + parameters.helloIntervalMs - this.jitterMs();
  }

  private loadToReport(): Load[] {
    const { loads, composer, database } = this.parts;
    const load = loads?.advertisement(composer.room);
    if (!load) return [];
    this.idleHellos =
      database && load.totalKbps === 0 && isIdle(load.sensed) ? this.idleHellos + 1 : 0;
    const { repeats, every } = IDLE_LOAD;
    return this.idleHellos <= repeats || this.idleHellos % every === 0 ? [load] : [];
  }

  /** RFC 3626 §3.5 */
  private jitterMs(): number {
    return this.parts.random() * maxJitterMs(this.parts.parameters);
  }
}
